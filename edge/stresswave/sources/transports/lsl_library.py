"""Loads pylsl, whose native library is missing from its wheel on some machines."""

import importlib
import platform
from typing import Any

from stresswave.errors import StresswaveError
from stresswave.installing import install_command


def load_pylsl() -> Any:
    try:
        return importlib.import_module("pylsl")
    except ModuleNotFoundError:
        raise StresswaveError(f"This needs the lsl extra: {install_command('lsl')}") from None
    except (RuntimeError, OSError, AttributeError):  # The last is from a liblsl too old to have a function.
        raise StresswaveError(
            "pylsl cannot load liblsl, and brings none on ARM, as on a Raspberry Pi. Install the package for "
            f"this system ({platform.machine()}) from https://github.com/sccn/liblsl/releases, or build it "
            "from there, and set PYLSL_LIB to the library's path if it is still not found."
        ) from None
