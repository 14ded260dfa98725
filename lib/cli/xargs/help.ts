export const HELP = `Usage: clpr xargs [options] [command [arguments...]]

Runs the command (default: echo) with further arguments from the input, as GNU xargs does.

Input:
  -0, --null                  a NUL byte ends each item, and no other byte is special
  -d, --delimiter=BYTE        the same for another byte, or an escape such as \\n
  -a, --arg-file=FILE         read this file, and leave stdin to the commands
  -E END, -e[END], --eof[=END]
                              ignore the input from the item END on

What goes into one command:
  -n, --max-args=COUNT        at most this many items
  -L COUNT, -l[COUNT], --max-lines[=COUNT]
                              this many lines (default: 1); a line that ends in a blank goes on
  -I TEXT, -i[TEXT], --replace[=TEXT]
                              one line, in place of each TEXT (default: {}) in the arguments
  -s, --max-chars=BYTES       at most this many bytes (default: 131072)
  -x, --exit                  stop if the items of -n do not fit in -s
  -r, --no-run-if-empty       run nothing if there are no items
      --show-limits           first print the limits on a command's length

Running:
  -P, --max-procs=COUNT       how many run at once (default: 1; 0: as many as can)
                              SIGUSR1 adds one, and SIGUSR2 takes one away
      --process-slot-var=NAME set this variable to a number from 0 that no other running command has
  -t, --verbose               print each command on stderr before it starts
  -p, --interactive           ask on the terminal before each command
  -o, --open-tty              give the commands the terminal as their stdin
      --trace=FILE            write a timeline of the commands here, for Perfetto
      --journal=FILE          store each success here, and run only the rest next time
      --max-memory=SIZE       kill a command that holds more: bytes, or 512M, 2G

      --help                  print this text
      --version               print the version

Examples:
  $ find . -name '*.log' -print0 | clpr xargs -0 -P4 -n16 gzip
  $ clpr xargs -a urls.txt -I{} --journal fetch.journal curl -fsSO {}

Exit status: 0 for success, 123 if a command failed, 124 if one exited with 255, 125 if one was killed,
126 if it cannot run, 127 if it was not found, 2 for a flag that is not supported, 1 for other faults.`;
