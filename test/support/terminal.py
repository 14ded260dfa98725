"""Runs a command on a new pseudo-terminal. Our stdin is its keyboard, and our stdout its screen.

On stdin, a NUL byte and then "ROWS,COLUMNS;" resizes the window.
"""

import fcntl
import os
import pty
import re
import select
import struct
import sys
import termios


def resize(size):
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("HHHH", int(size[1]), int(size[2]), 0, 0))
    return b""


pid, terminal = pty.fork()
if pid == 0:
    fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 100, 0, 0))
    os.execvp(sys.argv[1], sys.argv[1:])

while True:
    ready = select.select([0, terminal], [], [])[0][0]
    try:
        data = os.read(ready, 65536)
    except OSError:
        break
    if not data:
        break
    if ready == 0:
        data = re.sub(rb"\0(\d+),(\d+);", resize, data)
    os.write(terminal if ready == 0 else 1, data)

os.close(terminal)
code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
sys.exit(code if code >= 0 else 128 - code)
