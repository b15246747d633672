"""Which amplifier `start` uses: the one named, the one remembered, or one that it finds."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.mqtt.payloads import printable
from stresswave.runtime.options import with_settings
from stresswave.service.settings import settings_text
from stresswave.service.start_flags import remembered_path
from stresswave.sources.scanning import Found, InReach, scan

_OF_THE_AMPLIFIER = ("source", "channels", "gain", "speed", "sfreq", "unit", "heart", "no_pulse")
_log = logging.getLogger(__name__)


def with_amplifier(chosen: dict[str, Any], *, look_again: bool) -> dict[str, Any]:
    """`chosen`, completed by what was remembered. The settings of another amplifier are not carried over."""
    remembered = _remembered()
    source = chosen.get("source") or (None if look_again else remembered.get("source")) or _find()
    if source.lower().startswith("file:"):
        source = f"file:{Path(source[len('file:') :]).expanduser().absolute()}"
    if look_again or source != remembered.get("source"):
        remembered = {key: value for key, value in remembered.items() if key not in _OF_THE_AMPLIFIER}
    return remembered | chosen | {"source": source}


def remember(chosen: dict[str, Any]) -> None:
    kept = {key: chosen[key] for key in (*_OF_THE_AMPLIFIER, "device_id") if chosen.get(key) is not None}
    write_atomically(remembered_path(), settings_text("What `stresswave start` used last.", kept))


def _remembered() -> dict[str, Any]:
    if not remembered_path().exists():
        return {}
    try:
        settings = vars(with_settings(argparse.Namespace(config=remembered_path())))
    except InputError as error:
        _log.warning("The last choice of amplifier is forgotten. %s", error)
        return {}
    return {key: settings[key] for key in (*_OF_THE_AMPLIFIER, "device_id") if settings.get(key) is not None}


def _find() -> str:
    _log.info("Looking for an amplifier.")
    return choose(scan())


def choose(in_reach: InReach) -> str:
    """A port that could be anything is never taken without asking."""
    likely = [each.source for each in in_reach.amplifiers if each.likely]
    if len(likely) == 1:
        return likely[0]
    if in_reach.amplifiers and sys.stdin.isatty():
        return _ask(in_reach.amplifiers)
    if likely:
        raise InputError(f"There are several amplifiers. Give --source and one of: {', '.join(likely)}")
    raise StresswaveError(
        "No amplifier was found. Plug its dongle in or switch it on, name it with --source, or try "
        f"--source simulated. {in_reach.bluetooth_problem or ''}"
    )


def _ask(found: Sequence[Found]) -> str:
    by_number = {str(number): each for number, each in enumerate(found, 1)}
    for number, each in by_number.items():
        print(printable(f"  {number}  {each.source}  ({each.description})"), file=sys.stderr)
    while True:
        print(f"Which is yours? Type its number, 1 to {len(found)}: ", end="", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline()):
            raise InputError("No amplifier was chosen. Give --source.")
        if answer.strip() in by_number:
            return by_number[answer.strip()].source
