"""A board on a USB port, driven through mpremote."""

import importlib
import json
import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from serial.tools.list_ports import comports

from stresswave.errors import InputError, StresswaveError
from stresswave.files import shipped_dir
from stresswave.sources.transports.serial_port import open_port
from stresswave_host.firmware import build
from stresswave_host.firmware.source import PACKAGE, boards

KEPT_MAIN = "main-before-stresswave.py"

_log = logging.getLogger(__name__)
_VENDORS = (0x2E8A, 0x303A)  # Raspberry Pi and Espressif.
_RESTART_S = 20.0
_COMMAND_S = 180.0
# The architectures in bits 10-13 of sys.implementation._mpy.
_ARCHES = {4: "armv6m", 7: "armv7emsp", 10: "xtensawin"}

# A watchdog outlives Ctrl-C. The file `stopped` makes the next start skip the firmware, watchdog and all.
_PROBE = f"""
import json, os, sys
ours = {PACKAGE!r} in os.listdir() and 'main.py' in os.listdir()
if ours:
    open('stopped', 'w').close()
print(json.dumps([sys.implementation._machine, sys.implementation._mpy, ours]))
"""
# In case the start was interrupted before it had removed the file itself.
_FORGET = "import os\nif 'stopped' in os.listdir():\n    os.remove('stopped')"
# main.py goes first and comes back last, so an install that is cut short never starts.
_CLEAR = f"""
import os
def remove(path):
    for entry in list(os.ilistdir(path)):
        (remove if entry[1] == 0x4000 else os.remove)(path + '/' + entry[0])
    os.rmdir(path)
if 'main.py' in os.listdir():
    with open('main.py', 'rb') as file:
        ours = {PACKAGE.encode()!r} in file.read(200)
    if ours:
        os.remove('main.py')
    else:
        os.rename('main.py', {KEPT_MAIN!r})
        print('kept')
if {PACKAGE!r} in os.listdir():
    remove({PACKAGE!r})
"""


class Remote:
    """`board` is the key of what is attached, and `has_firmware` whether ours is on it."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._machine, self._mpy, self.has_firmware = self._result(_PROBE)

    def board(self) -> str:
        """Raises StresswaveError unless it is one of ours, with a MicroPython that loads our code."""
        plain = f" {self._machine} ".lower().replace("-", "")
        arch = _ARCHES.get(self._mpy >> 10 & 15)
        names = [
            name
            for name, board in boards().items()
            if f" {board.title} ".lower().replace("-", "") in plain and board.arch == arch
        ]
        if not names:
            titles = ", ".join(board.title for board in boards().values())
            raise StresswaveError(
                f"{self.port} is a {self._machine}, and the firmware is for one of {titles}. "
                "If it is one, put that board's own MicroPython on it (on a Pico 2 W, the Arm build)."
            )
        if (version := f"{self._mpy & 255}.{self._mpy >> 8 & 3}") != build.MPY_VERSION:
            raise StresswaveError(
                f"The MicroPython on {self.port} loads .mpy {version}, not {build.MPY_VERSION}. "
                "Put MicroPython 1.29 on it."
            )
        return names[0]

    def install(self, files: Mapping[str, bytes]) -> None:
        if "kept" in self._run("exec", _CLEAR):
            _log.warning("The board had another main.py. It is now %s.", KEPT_MAIN)
        with tempfile.TemporaryDirectory() as folder:
            build.write(files, Path(folder))
            loose = [path for path in files if "/" not in path and path != "main.py"]
            self._run("cp", "-r", PACKAGE, *loose, "main.py", ":", cwd=folder)

    def bench(self, name: str) -> dict[str, Any]:
        """The result of a module in the firmware's `bench`."""
        if not self.has_firmware:
            raise StresswaveError(
                f"The board on {self.port} has no firmware. Run `stresswave firmware install`."
            )
        result: dict[str, Any] = self._result(
            f"import json\nfrom {PACKAGE}.bench.{name} import run\nprint(json.dumps(run()))"
        )
        return result

    def restart(self) -> None:
        """Reset the board, and wait until it answers again."""
        self.reset()
        deadline = time.monotonic() + _RESTART_S
        while True:
            time.sleep(1.0)
            try:
                self._run("exec", _FORGET)
            except StresswaveError:
                if time.monotonic() > deadline:
                    raise
            else:
                return

    def reset(self) -> None:
        self._run("reset")

    def _result(self, code: str) -> Any:
        output = self._run("exec", code).strip()
        try:
            return json.loads(output.rpartition("\n")[2])
        except ValueError:
            raise StresswaveError(f"The board on {self.port} answered {output[-80:]!r}. Reset it.") from None

    def _run(self, *arguments: str, cwd: str | None = None) -> str:
        command = [sys.executable, "-m", "mpremote", "connect", f"port:{self.port}", *arguments]
        try:
            done = subprocess.run(
                command, capture_output=True, errors="replace", cwd=cwd, timeout=_COMMAND_S, check=False
            )
        except subprocess.TimeoutExpired:
            reason = "it stopped answering"
        else:
            if not done.returncode:
                return done.stdout
            reason = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2].rpartition("Error: ")[2]
        raise StresswaveError(
            f"mpremote failed on {self.port}: {reason}. "
            "Check that the board has MicroPython, unplug it and try again."
        )


@contextmanager
def attached(port: str | None) -> Iterator[Remote]:
    """The board, with its firmware stopped. It is started again afterwards."""
    importlib.import_module("mpremote")
    port = _only_port() if port is None else str(Path(port).absolute()) if "/" in port else port
    with open_port(port, 115_200, "the board"):
        pass  # Its refusals say what to do, and mpremote's do not.
    remote = Remote(port)
    try:
        if remote.has_firmware:
            remote.restart()
        yield remote
    except BaseException:
        with suppress(StresswaveError):
            remote.reset()
        raise
    remote.reset()


def _only_port() -> str:
    ports = sorted(port.device for port in comports() if port.vid in _VENDORS)
    if len(ports) > 1:
        raise InputError(f"There are boards on {' and '.join(ports)}. Choose one with --port.")
    if not ports:
        raise StresswaveError(
            "No Pico or ESP32-S3 is on USB. "
            f"Put MicroPython on it first ({shipped_dir('hardware') / 'bring-up.md'}), or give --port."
        )
    return ports[0]
