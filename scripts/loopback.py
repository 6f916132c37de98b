"""Prepares a new network namespace, where `ip` may be missing, and runs a command."""

import ctypes
import fcntl
import os
import socket
import struct
import sys

SIOCSIFFLAGS = 0x8914
IFF_UP = 0x1
CLONE_NEWNS = 0x20000
MS_PRIVATE_TREE = ctypes.c_ulong(0x44000)

with socket.socket() as control:
    fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
# DDS also talks through shared memory, and a node that is killed leaves its segments there.
libc = ctypes.CDLL(None)
if libc.unshare(CLONE_NEWNS) == 0 and libc.mount(b"none", b"/", None, MS_PRIVATE_TREE, None) == 0:
    libc.mount(b"none", b"/dev/shm", b"tmpfs", 0, None)
os.execvp(sys.argv[1], sys.argv[1:])
