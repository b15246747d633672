"""What the commands that take a recording share."""

import argparse
import importlib
import logging
import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from types import ModuleType
from typing import Protocol, TypeVar

from stresswave.channels import site_key
from stresswave.errors import InputError
from stresswave.model.shipped import MONTAGES
from stresswave.mqtt.payloads import printable
from stresswave.progress import progress
from stresswave.recordings import Recording, read
from stresswave.recordings.reading import split_stream

_log = logging.getLogger(__name__)


class _Timed(Protocol):
    @property
    def t(self) -> float: ...


_T = TypeVar("_T", bound=_Timed)


def open_recording(args: argparse.Namespace, *, log_notes: bool = True) -> Recording:
    """Warnings are logged whether or not the other notes are."""
    recording = read(
        args.recording, channels=args.channels, sfreq=args.sfreq, unit=args.unit, stream=args.stream
    )
    if log_notes and not recording.problem:
        for note in notes_of(recording):
            if note not in recording.warnings:
                _log.info("note: %s", printable(note, 2000))
    return recording


def fitting_models(channels: Sequence[str]) -> list[str]:
    present = set(map(site_key, channels))
    return [name for name, needed in MONTAGES.items() if present.issuperset(map(site_key, needed))]


def notes_of(recording: Recording) -> list[str]:
    """Its notes, and how to leave out dead inputs if a shipped model fits the rest."""
    if not fitting_models(recording.working_channels):
        return list(recording.notes)
    names = shlex.quote(",".join(recording.working_channels))
    return [*recording.notes, f"To use only the inputs that work, add --channels {names}."]


def with_progress(items: Iterable[_T], recording: Recording, doing: str) -> Iterator[_T]:
    """Yield a recording's windows or decisions, showing how far through it they are."""
    done_s = 0.0
    with progress(f"{doing} {PurePath(recording.name).name}", recording.duration_s) as advance:
        for item in items:
            yield item
            advance(item.t - done_s)
            done_s = item.t


def check_output(path: Path, recording: Path) -> None:
    """Refuse, before any work is done, a place that cannot or must not be written."""
    recording = split_stream(recording)[0]
    if path.exists() and recording.exists() and os.path.samefile(path, recording):
        raise InputError(f"{path} is the recording itself. Choose another name.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")


def host_plots(name: str) -> ModuleType:
    """Drawing needs matplotlib, so it is the host's. Without that extra, `main` says how to get it."""
    return importlib.import_module(f"stresswave_host.plots.{name}")
