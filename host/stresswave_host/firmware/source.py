"""The firmware's own source. Its boards and its settings are defined there, and only there."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from stresswave.files import shipped_dir

PACKAGE = "stresswave_fw"


def source_dir() -> Path:
    return shipped_dir("firmware_py")


def firmware_module(name: str) -> ModuleType:
    """A firmware module that needs nothing of MicroPython, such as `device.boards`."""
    if PACKAGE not in sys.modules:
        spec = ModuleSpec(PACKAGE, None, is_package=True)
        spec.submodule_search_locations = [str(source_dir() / PACKAGE)]
        sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{PACKAGE}.{name}")


def boards() -> dict[str, Any]:
    found: dict[str, Any] = firmware_module("device.boards").BOARDS
    return found
