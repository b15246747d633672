"""Listings that would put the same signal on both sides of a test."""

import hashlib
import logging
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from stresswave.errors import InputError
from stresswave.recordings.reading import split_stream
from stresswave_host.datasets.segment import Segment

_log = logging.getLogger(__name__)


def without_repeats(segments: Sequence[Segment], where: str) -> list[Segment]:
    """Drop lines that repeat another. Refuse a recording under two people, and stretches that overlap.

    A link to a recording, or a copy under another name, is the same recording. Two streams of one XDF are
    two recordings.
    """
    places = [split_stream(segment.path) for segment in segments]
    identities = _identities({file for file, _ in places})
    # With no stream named, a line may mean any of them.
    whole = {identities[file] for file, stream in places if stream is None}
    groups: dict[object, list[int]] = {}
    for index, (file, stream) in enumerate(places):
        key = identities[file], None if identities[file] in whole else stream
        groups.setdefault(key, []).append(index)
    repeats = set()
    for group in groups.values():
        group.sort(key=lambda index: _span(segments[index]))
        for before, index in pairwise(group):
            if _is_repeat(segments[before], segments[index], where):
                repeats.add(index)
    return [segment for index, segment in enumerate(segments) if index not in repeats]


def _is_repeat(first: Segment, second: Segment, where: str) -> bool:
    lines = f"{where}, lines {min(first.line, second.line)} and {max(first.line, second.line)}"
    name = first.path.name
    if second.path.name != name:
        name = f"{name} (the same recording as {second.path.name})"
    if first.subject != second.subject:
        raise InputError(
            f"{lines}: {name} is listed under two people, {first.subject} and {second.subject}, which would "
            "leak it from training into the test. Correct the subject or the path."
        )
    if _span(first) == _span(second) and first.label == second.label:
        _log.warning("%s list the same stretch of %s. It is used once.", lines, name)
        return True
    if _span(second)[0] < _span(first)[1]:
        fault = "twice" if first.label == second.label else "as both calm and stress"
        raise InputError(f"{lines} overlap: part of {name} is listed {fault}. Correct start_s and end_s.")
    return False


def _span(segment: Segment) -> tuple[float, float]:
    return segment.start_s or 0.0, math.inf if segment.end_s is None else segment.end_s


def _identities(paths: set[Path]) -> dict[Path, object]:
    """Equal for equal content. Only files of the same size are read."""
    by_size: dict[int, list[Path]] = {}
    for path in paths:
        by_size.setdefault(sum(file.stat().st_size for file in _files(path)), []).append(path)
    return {
        path: _digest(path) if size and len(alike) > 1 else path.resolve()
        for size, alike in by_size.items()
        for path in alike
    }


def _files(path: Path) -> list[Path]:
    return sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]


def _digest(path: Path) -> tuple[bytes, ...]:
    digests = []
    for file in _files(path):
        with file.open("rb") as binary:
            digests.append(hashlib.file_digest(binary, "sha256").digest())
    return tuple(digests)
