"""The table of sources. It stands outside `sources`, so that `--help` can list them without numpy."""

from dataclasses import dataclass

from stresswave.choices import ECG, PULSE, SENSORS, STRAP
from stresswave.errors import InputError


@dataclass(frozen=True)
class Kind:
    """Its folder in `sources` has its name, and is imported on use. `takes` lists its options.

    A Bluetooth device is recognised by the start of its advertised name. `hearts` are the heart sensors
    that it can have itself, and `wired` says that the user connects its inputs.
    """

    form: str
    takes: tuple[str, ...] = ()
    advertises: tuple[str, ...] = ()
    hearts: tuple[str, ...] = ()
    wired: bool = False

    @property
    def may_be_unwired(self) -> bool:
        """A recording may be of a wired amplifier."""
        return self.wired or self.form.startswith("file:")


KINDS = {
    "cyton": Kind("cyton:PORT", takes=("gain",), hearts=(ECG,), wired=True),
    "thinkgear": Kind("thinkgear:PORT"),
    "ganglion": Kind("ganglion[:NAME]", advertises=("Ganglion", "Simblee"), hearts=(ECG,), wired=True),
    "muse": Kind("muse[:NAME]", takes=("no-pulse",), advertises=("Muse",), hearts=(PULSE,)),
    "board": Kind(
        "board[:PORT|NAME]", takes=("gain",), advertises=("Stresswave-",), hearts=(ECG,), wired=True
    ),
    "lsl": Kind("lsl[:NAME]", takes=("unit",), hearts=(ECG,)),
    "file": Kind("file:PATH", takes=("speed", "sfreq", "unit"), hearts=(ECG, PULSE)),
    "simulated": Kind("simulated", takes=("speed", "sfreq"), hearts=(ECG, PULSE)),
}
FORMS = ", ".join(kind.form for kind in KINDS.values())


def parse_heart(text: str) -> tuple[str, str]:
    """The sensor in a value of `--heart`, and the strap's name, which may be empty."""
    sensor, _, name = (part.strip() for part in text.partition(":"))
    if sensor.lower() not in SENSORS or (name and sensor.lower() != STRAP):
        raise InputError(f"heart must be ecg, pulse or strap[:NAME], got {text!r}.")
    return sensor.lower(), name
