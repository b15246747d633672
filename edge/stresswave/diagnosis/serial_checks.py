"""What keeps a serial port from working. Nothing here opens the port, so no running monitor is disturbed."""

import errno
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from stresswave.diagnosis.finding import Finding, read_setting
from stresswave.sources.transports.serial_port import explain_refusal

_MAX_LATENCY_MS = 4


def check_port(path: str, sys_dir: Path = Path("/sys")) -> Iterator[Finding]:
    if os.name != "posix":
        yield Finding("port", "skipped", f"{path} is only tried by reading from it.")
        return
    if (code := _refusal(Path(path))) is not None:
        yield Finding("port", "failed", explain_refusal(path, "the amplifier", OSError(code, "")))
        return
    if holders := _holders(path):
        yield Finding("port", "failed", f"{path} is in use by {', '.join(holders)}. {_release_fix(holders)}")
    else:
        yield Finding("port", "ok", f"{path} is there, may be opened, and is free.")
    timer = sys_dir / "bus/usb-serial/devices" / Path(path).resolve().name / "latency_timer"
    if (latency_ms := read_setting(timer) or "").isdecimal():
        if int(latency_ms) <= _MAX_LATENCY_MS:
            yield Finding("latency", "ok", f"The FTDI latency is {latency_ms} ms.")
        else:
            fix = f"Run `echo 1 | sudo tee {timer}`; `stresswave service install` makes that last."
            yield Finding("latency", "warning", f"The FTDI chip holds packets for {latency_ms} ms. {fix}")


def _refusal(path: Path) -> int | None:
    try:
        path.stat()
    except OSError as error:
        return error.errno
    if not path.is_char_device():
        return errno.ENOTTY
    return None if os.access(path, os.R_OK | os.W_OK) else errno.EACCES


def _holders(path: str) -> list[str]:
    """The processes that have the port open, of those that this user may look at."""
    device, holders = os.path.realpath(path), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if any(_points_at(descriptor, device) for descriptor in (process / "fd").iterdir()):
                holders.append(f"{read_setting(process / 'comm')} (process {process.name})")
    return holders


def _points_at(descriptor: Path, device: str) -> bool:
    try:
        return os.readlink(descriptor) == device
    except OSError:  # It has been closed since the folder was listed.
        return False


def _release_fix(holders: list[str]) -> str:
    if any(name.startswith("ModemManager") for name in holders):
        return "Run `sudo systemctl disable --now ModemManager`."
    return "Close it; if it is the Stresswave service, `sudo systemctl stop stresswave`."
