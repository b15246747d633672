"""How well the heart sensor sits, by the same tests that `run` applies to a window."""

from collections import deque
from dataclasses import dataclass

from stresswave.choices import ECG, PULSE, STRAP
from stresswave.heart import HeartReport, RateMeter
from stresswave.heart.reports import ABSENT, GOOD, LOOSE, NO_BEATS, NOISY, UNEVEN

_HOP_S = 0.5
_N_REMEMBERED = 20
_JUDGED = 10
_SEAT = {
    ECG: "Reseat its electrode, on bare skin below the left collarbone.",
    PULSE: "Seat the sensor flat on the skin, clear of hair.",
    STRAP: "Wet the strap and tighten it, or tighten the watch.",
}
_FINDINGS = {
    ABSENT: "Nothing is coming from the sensor.",
    LOOSE: "The sensor is off the skin.",
    NO_BEATS: "The sensor finds no beats yet.",
    NOISY: "The beats are unclear: sit still.",
    UNEVEN: "The sensor gives no steady rate: sit still.",
}


@dataclass(frozen=True)
class HeartFit:
    """`history` has a quality for each half second."""

    sensor: str
    quality: str
    advice: str | None
    history: tuple[str, ...]


class HeartFitMeter:
    def __init__(self, sensor: str) -> None:
        self._sensor, self._meter = sensor, RateMeter()
        self._history: deque[str] = deque(maxlen=_N_REMEMBERED)
        self._t = 0.0

    def add(self, report: HeartReport) -> None:
        self._meter.add(report)

    def advance(self, t: float) -> None:
        while self._t + _HOP_S <= t:
            self._t += _HOP_S
            self._history.append(self._meter.reading(self._t).quality)

    def fit(self, link_detail: str | None) -> HeartFit:
        recent = list(self._history)[-_JUDGED:] or [ABSENT]
        # One doubtful beat says nothing against the fit.
        is_passing = recent[-1] in (NOISY, UNEVEN) and 2 * recent.count(GOOD) > len(recent)
        quality = GOOD if is_passing else recent[-1]
        advice = None if quality == GOOD else link_detail or f"{_FINDINGS[quality]} {_SEAT[self._sensor]}"
        return HeartFit(self._sensor, quality, advice, tuple(self._history))
