"""What each channel of an XDF stream holds, going by the stream's header."""

import re
from typing import Any

from stresswave.choices import MIN_SFREQ
from stresswave.recordings import kinds
from stresswave.recordings.contents import Column

_NEVER_EEG = re.compile("audio|sound|video|gaze|eye|pupil|mocap|position|nirs|control|key|mouse|telemetry")


def _child(element: Any, name: str) -> Any:
    """pyxdf gives an XML element as a dictionary of lists, and an empty one as None."""
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def text_of(element: Any, name: str) -> str:
    text = _child(element, name)
    return text.strip() if isinstance(text, str) else ""


def columns_of(info: Any, n_channels: int, sfreq: float, *, is_picked: bool) -> list[Column]:
    """A channel that nothing describes is `UNKNOWN` in a stream that is fast enough for EEG."""
    listed = _child(_child(info, "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    stream_type, name = text_of(info, "type"), text_of(info, "name")
    is_other = kinds.kind_of(name) == kinds.OTHER or _NEVER_EEG.search(f"{stream_type} {name}".lower())
    columns = []
    for at in range(n_channels):
        channel = described[at] if at < len(described) else None
        label = text_of(channel, "label") or text_of(channel, "name")
        own_type = text_of(channel, "type")
        kind = _kind(label, own_type or ("eeg" if is_picked else stream_type))
        if kind == kinds.UNKNOWN and is_picked:
            kind = kinds.NUMBERED
        elif kind == kinds.UNKNOWN and (is_other or sfreq < MIN_SFREQ):
            kind = kinds.OTHER
        default = f"Ch{at + 1}" if kind in (kinds.NUMBERED, kinds.UNKNOWN) else stream_type or name
        columns.append(Column(label or default, kind, text_of(channel, "unit")))
    return columns


def _kind(label: str, declared: str) -> str:
    """A name that says ECG or AUX outweighs a type that says EEG, which many programs give every input."""
    named = kinds.kind_of(label)
    if named in (kinds.OTHER, *kinds.BODY_SIGNALS):
        return named
    typed = kinds.EEG if declared.lower() in ("eeg", "exg") else kinds.kind_of(declared)
    if typed in (kinds.OTHER, *kinds.BODY_SIGNALS):
        return typed
    if named == kinds.EEG:
        return kinds.EEG
    return kinds.NUMBERED if typed == kinds.EEG else kinds.UNKNOWN
