#!/bin/sh
# The real compiler, but it compiles each source once for all of the test's builds, and keeps it in $OBJECTS.
# Each build adds a line to $BUILD_LOG. With $STALL set, it then stops half way, to be killed.
set -e
for argument; do
  case $previous in
    -o) output=$argument ;;
    -MF) dependencies=$argument ;;
  esac
  previous=$argument
done

case $output in
  */core/ring.o)
    echo build >>"$BUILD_LOG"
    [ -z "$STALL" ] || exec sleep 600
    ;;
  *.o) ;;
  *) exec c++ "$@" ;;
esac

kept=$OBJECTS/$(echo "$output" | tr / -)
if [ -e "$kept" ]; then
  cp "$kept" "$output"
  echo "$output:" >"$dependencies"
else
  c++ "$@"
  cp "$output" "$kept.$$"
  mv "$kept.$$" "$kept"
fi
