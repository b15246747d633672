"""A board at its raw REPL, as mpremote speaks to one: code up to Ctrl-D, then its output and its error."""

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


def run(code, names):
    _say(b"OK")
    try:
        exec(code, names)
        _say(b"\x04\x04>")
    except Exception as error:
        _say(b"\x04")
        sys.print_exception(error)
        _say(b"\x04>")


sys.modules["sys"] = Sys()
machine.reset = lambda: world.note(reset_with=sorted(__import__("os").listdir()))
code, names = b"", {}
while True:
    byte = sys.stdin.buffer.read(1)
    if byte == b"\x01" and code == b"\x05A":
        _say(b"R\x00")  # No raw-paste mode.
    elif byte == b"\x01":
        _say(_BANNER)
    elif byte == b"\x04" and code:
        run(code, names)
    elif byte == b"\x04":
        names = {}
        _say(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
    code = b"" if byte in (b"\x01", b"\x02", b"\x03", b"\x04") else code + byte
