"""How well each electrode sits, by the same tests that `run` applies to a window."""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stresswave.signal import SignalSettings, Window, quality
from stresswave.signal.path import WindowMaker
from stresswave.signal.windowing import Windower
from stresswave.sources.core.wiring import channels_without, is_ecg, is_unused
from stresswave.stream import Gap, SampleBlock, StreamInfo

HIGH_OHMS = 50_000.0
"""Gel electrodes should be well below this. Dry ones often work above it, so it only earns a hint."""

_HOP_S = 0.5
N_REMEMBERED = 20
_JUDGED = 10
_GOOD_SHARE = 0.7
_STRONG_HUM_UV = 300.0
_UNWIRED = (quality.FLAT, quality.RAILED)
_ADVICE = {
    quality.BLINK: "Large slow waves: keep the eyes still, and reseat the reference.",
    quality.MUSCLE: "Relax the jaw and the forehead.",
    quality.MOVEMENT: "Sit still, and fix the cable.",
    quality.MAINS: "Wet or reseat it; keep away from power cables.",
    quality.FLAT: "No signal: check its wire.",
    quality.RAILED: "No contact: part the hair and reseat it.",
    quality.LEAD_OFF: "It is off the skin: reseat it.",
    quality.LOST: "Samples are missing: check the link.",
}


@dataclass(frozen=True)
class Electrode:
    """`quality` is the usual verdict of the last few seconds, and `history` has one for each half second."""

    name: str
    quality: str
    rms_uv: float | None
    mains_uv: float | None
    impedance_ohms: float | None
    advice: str | None
    history: tuple[str, ...]


class FitMeter:
    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        n_channels = len(info.channels)
        self._windower = Windower(n_channels, info.sfreq, _HOP_S)
        self._make = WindowMaker(info.channels, range(n_channels), info.sfreq, SignalSettings())
        self._windows: deque[Window] = deque(maxlen=N_REMEMBERED)
        self._levels_uv: list[tuple[float | None, float | None]] = [(None, None)] * n_channels

    @property
    def t(self) -> float:
        return self._windower.n_samples / self.info.sfreq

    def feed(self, event: SampleBlock | Gap) -> None:
        for raw in self._windower.feed(event):
            self._windows.append(window := self._make(raw))
            if quality.LOST in window.quality:
                self._levels_uv = [(None, None)] * len(window.channels)
            else:
                rms_uv = np.round(window.samples_uv.std(axis=1), 1).tolist()
                mains_uv = np.round(window.mains_uv, 1).tolist()
                self._levels_uv = list(zip(rms_uv, mains_uv, strict=True))

    def electrodes(self, impedance_ohms: Mapping[str, float]) -> list[Electrode]:
        """Empty until there is a first window."""
        if not self._windows:
            return []
        return [self._judge(row, impedance_ohms.get(name)) for row, name in enumerate(self.info.channels)]

    def _judge(self, row: int, ohms: float | None) -> Electrode:
        recent = list(self._windows)[-_JUDGED:]
        faults = Counter(window.quality[row] for window in recent if not window.usable[row])
        is_good = faults.total() <= (1 - _GOOD_SHARE) * len(recent)
        verdict = quality.GOOD if is_good else faults.most_common(1)[0][0]
        advice = _ADVICE.get(verdict)
        if advice is None and ohms is not None and ohms > HIGH_OHMS:
            advice = "High impedance: more gel would help." if ohms < math.inf else _ADVICE[quality.RAILED]
        if advice is None and (self._levels_uv[row][1] or 0) >= _STRONG_HUM_UV:
            advice = (
                "Strong mains hum, which is filtered out. Check the bias electrode, and avoid power cables."
            )
        history = tuple(window.quality[row] for window in self._windows)
        return Electrode(self.info.channels[row], verdict, *self._levels_uv[row], ohms, advice, history)


def summary(electrodes: list[Electrode], inputs: Sequence[str] = ()) -> str | None:
    """What is wrong, in one line, or None if every electrode is good.

    `inputs` are the names of all the inputs in order, if the user wires them.
    """
    bad = [each for each in electrodes if each.quality != quality.GOOD]
    if not bad:
        return None
    if len(bad) == len(electrodes) > 1 and all(each.quality in quality.ELECTRODE_FAULTS for each in bad):
        return "No electrode has good contact. Check the reference and the bias electrode first."
    listed = ", ".join(f"{each.name} ({each.quality.replace('_', ' ')})" for each in bad)
    unwired = [each.name for each in bad if each.quality in _UNWIRED]
    if unwired and any(not (name in unwired or is_ecg(name) or is_unused(name)) for name in inputs):
        fix = (
            f"If nothing is wired to {', '.join(unwired)}, use --channels {channels_without(inputs, unwired)}"
        )
        return f"Not good yet: {listed}. {bad[0].advice} {fix}"
    return f"Not good yet: {listed}. {bad[0].advice}"
