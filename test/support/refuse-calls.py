# refuse-calls.py ERRNO NUMBER[,NUMBER...] PROGRAM [ARGUMENT...]: runs the program with those system calls refused.

import ctypes
import os
import struct
import sys

error, numbers, argv = int(sys.argv[1]), sys.argv[2].split(","), sys.argv[3:]
LOAD, JUMP_IF_EQUAL, RETURN, ERRNO, ALLOW = 0x20, 0x15, 0x06, 0x50000, 0x7FFF0000
steps = [(LOAD, 0, 0, 0)]
for number in numbers:
    steps += [(JUMP_IF_EQUAL, 0, 1, int(number)), (RETURN, 0, 0, ERRNO | error)]
steps.append((RETURN, 0, 0, ALLOW))
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
program = struct.pack("HP", len(steps), ctypes.addressof(code))
NO_NEW_PRIVILEGES, SECCOMP, FILTER = 38, 22, 2
prctl = ctypes.CDLL(None).prctl
assert prctl(NO_NEW_PRIVILEGES, 1, 0, 0, 0) == 0 and prctl(SECCOMP, FILTER, program, 0, 0) == 0
os.execvp(argv[0], argv)
