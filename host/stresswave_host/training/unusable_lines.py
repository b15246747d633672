"""Says which lines of a manifest give few or no clean windows, and why."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from stresswave.errors import InputError
from stresswave_host.datasets.segment import LABELS, Segment
from stresswave_host.training.extraction import SegmentWindows

_log = logging.getLogger(__name__)

_MAX_NAMED = 5


def check_yield(segments: Sequence[Segment], parts: Sequence[SegmentWindows]) -> None:
    """Raise if a class has no clean window. Warn of lines that have no window, and of poor recordings."""
    lines = list(zip(segments, parts, strict=True))
    for label in LABELS:
        own = [part for segment, part in lines if segment.label == label]
        if not any(len(part.t) for part in own):
            raise InputError(
                f"No {label} line of the manifest holds a whole 2 s window. "
                "Check start_s and end_s, which are in seconds."
            )
        if not any(part.usable.any() for part in own):
            raise InputError(f"Every window of {label} is rejected{_advice(own)}")
    if empty := [str(segment.line) for segment, part in lines if not len(part.t)]:
        _log.warning("These lines of the manifest hold no whole 2 s window: %s.", _some(empty))
    by_path: dict[Path, list[SegmentWindows]] = {}
    for segment, part in lines:
        by_path.setdefault(segment.path, []).append(part)
    if poor := {path: own for path, own in by_path.items() if _mostly_rejected(own)}:
        advice = _advice(part for own in poor.values() for part in own)
        _log.warning("Most windows are rejected in %s%s", _some([path.name for path in poor]), advice)


def _mostly_rejected(parts: Sequence[SegmentWindows]) -> bool:
    return 2 * sum(int(part.usable.sum()) for part in parts) < sum(len(part.t) for part in parts)


def _advice(parts: Iterable[SegmentWindows]) -> str:
    faults: Counter[tuple[str, str]] = sum((part.faults for part in parts), Counter())
    (_, word), most = faults.most_common(1)[0]
    channels = [channel for (channel, each), count in faults.items() if each == word and 2 * count >= most]
    return (
        f" (mostly {_some(channels)}: {word}). "
        "Look with `stresswave inspect`, and leave a bad electrode out with --channels."
    )


def _some(names: Sequence[str]) -> str:
    n_more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {n_more} more" if n_more > 0 else "")
