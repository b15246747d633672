"""The table of sources, and opening one from its `--source` text."""

import difflib
import importlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

from stresswave.channels import parse_channels
from stresswave.errors import InputError
from stresswave.sources.core.driver import Options
from stresswave.sources.core.source import Source

MAX_SPEED = 10_000.0


@dataclass(frozen=True)
class Kind:
    """The kind's folder has its name, and is imported on use. `takes` lists the options that apply to it.

    A Bluetooth device is recognised by the start of its advertised name.
    """

    form: str
    takes: tuple[str, ...] = ()
    advertises: tuple[str, ...] = ()


KINDS = {
    "cyton": Kind("cyton:PORT", takes=("gain",)),
    "thinkgear": Kind("thinkgear:PORT"),
    "ganglion": Kind("ganglion[:NAME]", advertises=("Ganglion", "Simblee")),
    "muse": Kind("muse[:NAME]", advertises=("Muse",)),
    "board": Kind("board[:PORT|NAME]", takes=("gain",), advertises=("Stresswave-",)),
    "lsl": Kind("lsl[:NAME]", takes=("unit",)),
    "file": Kind("file:PATH", takes=("speed", "sfreq", "unit")),
    "simulated": Kind("simulated", takes=("speed", "sfreq")),
}
FORMS = ", ".join(kind.form for kind in KINDS.values())


def open_source(
    spec: str,
    *,
    channels: Sequence[str] | None = None,
    retry: bool = True,
    gain: int | None = None,
    speed: float = 1.0,
    sfreq: float | None = None,
    unit: str | None = None,
    impedance: bool = False,
) -> Source:
    """The source that `spec` names, such as `cyton:/dev/ttyUSB0`. Nothing is connected until `events`.

    `channels` names wired inputs in order, or picks among named ones. Without `retry`, failing to get the
    first samples raises LinkError; a link that has worked is always retried. `speed` paces `file` and
    `simulated`: 1 is real time and 0 is as fast as they are read. With `impedance`, a device that can
    measure it does so before it streams. Raises InputError if the arguments are wrong.
    """
    name, address = _split(spec)
    if not (math.isfinite(speed) and 0 <= speed <= MAX_SPEED):
        raise InputError(f"speed must be from 0 to {MAX_SPEED:g}, got {speed:g}.")
    given = {"gain": gain, "sfreq": sfreq, "unit": unit, "speed": None if speed == 1 else speed}
    for option, value in given.items():
        if value is not None and option not in KINDS[name].takes:
            users = " and ".join(other for other, kind in KINDS.items() if option in kind.takes)
            raise InputError(f"--{option} is for {users}, not for {name}. Leave it out.")
    names = None
    if channels:
        names = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
    module = importlib.import_module(f"stresswave.sources.{name}.driver")
    driver = module.driver(address, Options(names, gain, speed, sfreq, unit, impedance))
    return Source(name, driver, retry=retry)


def _split(spec: str) -> tuple[str, str]:
    name, _, address = spec.strip().partition(":")
    name = name.lower()
    if name not in KINDS:
        raise InputError(f"There is no source {spec!r}. {_hint(spec, name)}")
    form = KINDS[name].form
    if not address and form.startswith(f"{name}:"):
        hint = " `stresswave scan` lists the ports." if form.endswith("PORT") else ""
        raise InputError(f"The source {name} is written {form}.{hint}")
    if address and ":" not in form:
        raise InputError(f"The source {name} takes nothing after its name, got {spec!r}.")
    return name, address


def _hint(spec: str, name: str) -> str:
    if spec.startswith(("/dev/", "COM")):
        return f"Put the amplifier in front of the port, like cyton:{spec}."
    if near := difflib.get_close_matches(name, KINDS, n=1):
        return f"Did you mean {KINDS[near[0]].form}?"
    if "." in spec and ":" not in spec:
        return f"For a recording, write file:{spec}."
    return f"Choose from {FORMS}."
