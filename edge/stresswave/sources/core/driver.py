"""What an amplifier's module provides: `driver(address, options) -> Driver`. docs/developing.md has one."""

import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace

from stresswave.channels import find_channels
from stresswave.errors import InputError, StresswaveError
from stresswave.heart import HeartReport
from stresswave.sources.core.wiring import is_unused
from stresswave.stream import Gap, SampleBlock, StreamInfo

POLL_S = 0.05
"""How long a transport waits for data before it reports that there is none."""


class LinkError(StresswaveError):
    """The amplifier cannot be reached at the moment. The message gives the cause and the fix."""


@dataclass(frozen=True)
class Battery:
    percent: float


@dataclass(frozen=True)
class Impedance:
    channel: str
    ohms: float


@dataclass(frozen=True)
class Notice:
    """A fault of the stream that is not the electrodes', with its fix. None takes the last one back."""

    text: str | None


Event = StreamInfo | SampleBlock | Gap | Battery | HeartReport | Impedance | Notice
Connection = Generator[Sequence[Event], None, None]


@dataclass(frozen=True)
class Options:
    """What the user asked for; `open_source` describes each. `heart` is the sensor alone, with no name."""

    channels: tuple[str, ...] | None = None
    gain: int | None = None
    speed: float = 1.0
    sfreq: float | None = None
    unit: str | None = None
    impedance: bool = False
    heart: str | None = None
    pulse: bool = True


@dataclass(frozen=True)
class Driver:
    """One amplifier. `name` completes "No data from ...", and `silence_fix` follows that sentence.

    `connect(stop)` makes one connection. It yields a StreamInfo before any sample, and then what has arrived
    about every `POLL_S`, even if that is nothing. It raises LinkError when the link fails, and is closed to
    hang up. Retries, silence and outages are the Source's business.

    A driver that is not `live` replays something: it may end, it can be made to wait, and is never retried.
    """

    name: str
    connect: Callable[[threading.Event], Connection]
    silence_fix: str = "Check that it is switched on, charged and in range."
    live: bool = True
    holds_s: float = 0.0
    """How long the connection may go unread with nothing lost."""
    assumes_wiring: bool = False
    """Whether the user left the inputs unnamed, so that some may have no wire."""
    replays_strap: bool = False
    """Whether it gives a recorded strap's reports, so that no live one is wanted."""


@dataclass(frozen=True)
class Inputs:
    """The inputs of a device that are in use, and their names."""

    names: tuple[str, ...]
    rows: tuple[int, ...]

    def take(self, events: Sequence[Event]) -> list[Event]:
        """`events` with only these inputs left in the blocks."""
        return [self._narrow(event) if isinstance(event, SampleBlock) else event for event in events]

    def _narrow(self, block: SampleBlock) -> SampleBlock:
        lead_off = sum((block.lead_off >> row & 1) << place for place, row in enumerate(self.rows))
        return replace(block, counts=block.counts[list(self.rows)], lead_off=lead_off)


def wired_inputs(channels: Sequence[str] | None, defaults: Sequence[str], device: str) -> Inputs:
    """For a device that the user wires: `channels` names its first inputs, and `unused2` skips one."""
    names = tuple(channels or defaults)
    if len(names) > len(defaults):
        raise InputError(
            f"--channels names {len(names)} inputs, but {device} has {len(defaults)}. "
            "Name only the inputs that are wired, in order."
        )
    rows = tuple(row for row, name in enumerate(names) if not is_unused(name))
    return Inputs(tuple(names[row] for row in rows), rows)


def named_inputs(channels: Sequence[str] | None, present: Sequence[str], device: str) -> Inputs:
    """For a device with fixed electrodes: `channels` picks among them."""
    rows = find_channels(channels, present, where=device) if channels else range(len(present))
    return Inputs(tuple(present[row] for row in rows), tuple(rows))
