"""What the demo's amplifier plays, and how fast."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import InputError
from stresswave.model import shipped_model
from stresswave.recordings import read
from stresswave.signal import WINDOW_S
from stresswave.sources.simulated.synthetic import SITES

SYNTHETIC_BASELINE_S = 30.0
SYNTHETIC_PHASE_S = 30.0

_SPEED = 5.0
_FASTEST = 40.0
_PLAYING_S = 30.0
_BASELINE_S = 60.0
_SHORTEST_S = 12.0


@dataclass(frozen=True)
class DemoPlayback:
    """`duration_s` of signal are played at `speed`; `recorded_s` is the whole recording's length."""

    recording: Path | None
    channels: tuple[str, ...]
    baseline_s: float
    duration_s: float
    recorded_s: float
    speed: float

    def describe(self) -> str:
        if self.recording is None:
            return "SIMULATED EEG: it shows the chain working, and says nothing about accuracy"
        part = f"the first {self.duration_s:.0f} s of " if self.duration_s < self.recorded_s else ""
        return f"{part}the recording {self.recording.name} ({self.recorded_s:.0f} s)"


def synthetic_playback(speed: float | None) -> DemoPlayback:
    duration_s = SYNTHETIC_BASELINE_S + 2 * SYNTHETIC_PHASE_S
    return DemoPlayback(None, SITES, SYNTHETIC_BASELINE_S, duration_s, duration_s, speed or _SPEED)


def recorded_playback(
    path: Path, channels: Sequence[str] | None, sfreq: float | None, unit: str | None, speed: float | None
) -> DemoPlayback:
    """Without a `speed`, it takes about half a minute, and a long recording is cut short."""
    recording = read(path, channels=channels, sfreq=sfreq, unit=unit)
    used, recorded_s = shipped_model(recording.info.channels).channels, recording.duration_s
    if recorded_s < _SHORTEST_S:
        raise InputError(
            f"{path} lasts {recorded_s:.1f} s, and the demo needs {_SHORTEST_S:g}. Use a longer one."
        )
    baseline_s = min(_BASELINE_S, recorded_s / 3 // WINDOW_S * WINDOW_S)
    duration_s = recorded_s if speed else min(recorded_s, _FASTEST * _PLAYING_S)
    speed = speed or max(_SPEED, round(duration_s / _PLAYING_S))
    return DemoPlayback(path, tuple(channels or used), baseline_s, duration_s, recorded_s, speed)
