"""What a source knows about its link."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from stresswave.stream import StreamInfo


@dataclass(frozen=True)
class SourceStatus:
    """A snapshot. Counts are for each channel, since the source was opened.

    `link_detail` gives the cause and the fix while the link is down. `samples_lost` is what a counter or a
    file showed to be missing, `outage_s` the time without a link since the first sample, and
    `samples_dropped` what arrived while the reader of `events` was stuck. `notice` is a fault that
    is not the electrodes', such as a wrong unit, with its fix.

    `heart` is the sensor that was asked for, `heart_quality` its quality in the last window, and
    `heart_detail` the cause and the fix while a strap is away. `pulse_bpm` is the rate while that quality is
    good; with no `heart`, it comes from a Muse's pulse sensor.
    """

    kind: str
    link: Literal["connecting", "up", "down"] = "connecting"
    link_detail: str | None = None
    info: StreamInfo | None = None
    reconnects: int = 0
    samples: int = 0
    samples_lost: int = 0
    samples_dropped: int = 0
    outage_s: float = 0.0
    battery_percent: float | None = None
    pulse_bpm: float | None = None
    impedance_ohms: Mapping[str, float] = field(default_factory=dict)
    notice: str | None = None
    heart: str | None = None
    heart_quality: str | None = None
    heart_detail: str | None = None
