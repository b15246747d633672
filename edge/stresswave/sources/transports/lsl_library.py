"""Loads pylsl, whose native library is missing from its wheel on some machines."""

import importlib
from typing import Any

from stresswave.errors import StresswaveError


def load_pylsl() -> Any:
    try:
        return importlib.import_module("pylsl")
    except ModuleNotFoundError:
        raise StresswaveError(
            'This needs the lsl extra. In the Stresswave folder: pip install ".[lsl]"'
        ) from None
    except (RuntimeError, OSError):
        raise StresswaveError(
            "pylsl cannot load liblsl. Install that from https://github.com/sccn/liblsl/releases, "
            "or set PYLSL_LIB to its path."
        ) from None
