"""A board at its raw REPL, as mpremote needs it: pasted code up to Ctrl-D, then its output and its error."""

import os
import sys

import machine
import world

_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_say = sys.stdout.buffer.write


class Sys:
    """This interpreter, under the name of a board's."""

    class implementation:
        _machine, _mpy = world.options["identity"]

    def __getattr__(self, name):
        return getattr(sys, name)


def read_paste():
    pasted = bytearray()
    while (byte := sys.stdin.buffer.read(1)) != b"\x04":
        pasted.extend(byte)
    return bytes(pasted)


def run(code, names):
    try:
        exec(code, names)
        _say(b"\x04\x04>")
    except Exception as error:
        _say(b"\x04")
        sys.print_exception(error)
        _say(b"\x04>")


flash = os.VfsPosix(os.getcwd())
os.umount("/")
os.mount(flash, "/")
os.chdir("/")
sys.modules["sys"] = Sys()
machine.reset = lambda: world.note(reset_with=sorted(os.listdir()))
code, names = b"", {}
while True:
    byte = sys.stdin.buffer.read(1)
    if byte == b"\x01" and code == b"\x05A":
        _say(b"R\x01\xff\xff")  # Raw-paste mode, with a window that no command fills.
        pasted = read_paste()
        _say(b"\x04")
        run(pasted, names)
    elif byte == b"\x01":
        _say(_BANNER)
    elif byte == b"\x04":
        names = {}
        _say(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
    code = b"" if byte in (b"\x01", b"\x02", b"\x03", b"\x04") else code + byte
