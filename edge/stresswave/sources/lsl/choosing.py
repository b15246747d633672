"""Which stream on the network is the wearer's. Once one has been read, no other wearer's takes its place."""

from collections.abc import Sequence
from typing import Any

from stresswave.sources.core.driver import LinkError

_OFFSET_S = 3.0
_RESTART_S = 1.0
"""A sender can start again this long before the last of its old samples is read."""


def is_eeg(found: Any) -> bool:
    return str(found.type()).lower() in ("eeg", "exg")


def address_of(found: Any, among: Sequence[Any]) -> str:
    """What follows `lsl:`. It is the stream's name, unless another has that too."""
    is_shared = sum(other.name() == found.name() for other in among) > 1
    return str(found.source_id() if is_shared and found.source_id() else found.name())


class Chooser:
    def __init__(self, pylsl: Any, wanted: str) -> None:
        self._pylsl, self._wanted = pylsl, wanted
        self._ours: Any = None
        self._heard_at = 0.0

    def heard(self, found: Any) -> None:
        self._ours, self._heard_at = found, self._pylsl.local_clock()

    def choose(self, streams: Sequence[Any]) -> Any:
        # A computer on two networks answers on both.
        streams = list({found.uid(): found for found in streams}.values())
        matching = self._first(streams) if self._ours is None else self._again(streams)
        if len(matching) == 1:
            return matching[0]
        addresses = sorted(f"lsl:{address_of(found, matching)}" for found in matching)
        if len(set(addresses)) == len(addresses):
            raise LinkError(f"There are several EEG streams. Choose one: {' or '.join(addresses[:8])}.")
        raise LinkError(
            f"Several LSL streams ({', '.join(sorted(set(addresses))[:8])}) cannot be told apart. "
            "Give each a name or a source_id of its own in the program that sends it, or stop the others."
        )

    def _first(self, streams: list[Any]) -> list[Any]:
        wanted = self._wanted
        named = [found for found in streams if wanted and wanted in (found.name(), found.source_id())]
        if matching := list(filter(is_eeg, named if wanted else streams)) or named:
            return matching
        others = ", ".join(sorted({repr(found.name()) for found in streams})[:8])
        raise LinkError(
            f"There is no LSL stream {f'named {wanted!r}' if wanted else 'of the type EEG'}"
            f"{f' (only {others})' if others else ''}. Start it in the amplifier's software."
        )

    def _again(self, streams: list[Any]) -> list[Any]:
        alike = [found for found in streams if _identity(found) == _identity(self._ours)]
        same = [found for found in alike if found.uid() == self._ours.uid()]
        if matching := [found for found in alike if found not in same and self._is_restart(found)] or same:
            return matching
        raise LinkError(
            f"The LSL stream {self._ours.name()!r} has gone, and another wearer's is never taken in its "
            "place. Start it again with the same source_id, or restart Stresswave to choose anew."
        )

    def _is_restart(self, found: Any) -> bool:
        """Two senders may share a source_id, or have none. One that ran beside ours is not ours."""
        inlet = self._pylsl.StreamInlet(found, recover=False)
        try:
            created_at = found.created_at() + inlet.time_correction(_OFFSET_S)
        except (self._pylsl.util.LostError, self._pylsl.util.TimeoutError):
            return False
        return bool(created_at >= self._heard_at - _RESTART_S)


def _identity(found: Any) -> tuple[str, ...]:
    if source_id := found.source_id():
        return source_id, found.type()
    return found.name(), found.type(), found.hostname()
