"""What to install when an import fails."""

import shlex
import sys

_EXTRAS = {
    "host": (
        "aiohttp",
        "amqtt",
        "edfio",
        "filelock",
        "jinja2",
        "joblib",
        "m2cgen",
        "matplotlib",
        "openpyxl",
        "scipy",
        "segno",
        "sklearn",
    ),
    "firmware": ("mpremote", "mpy_cross"),
    "lsl": ("pylsl",),
    "mne": ("mne",),
}


def install_command(extra: str) -> str:
    """A command that works in any folder. pip takes the list of packages from the installed Stresswave."""
    return f'{shlex.quote(sys.executable)} -m pip install "stresswave[{extra}]"'


def import_advice(error: ImportError) -> str | None:
    """The cause and the fix, or None if this is no fault of the installation."""
    if "libopenblas" in str(error):
        return "numpy needs OpenBLAS, which 32-bit Pi OS lacks: sudo apt install libopenblas0"
    package = (error.name or "").partition(".")[0]
    extra = next((name for name, packages in _EXTRAS.items() if package in packages), None)
    if extra is None or not isinstance(error, ModuleNotFoundError):
        return None
    return f"This needs the {extra} extra: {install_command(extra)}"
