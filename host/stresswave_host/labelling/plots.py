"""Small line plots as SVG paths. A page has thousands, which matplotlib would take minutes to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stresswave_host.choices import HEART_RATE, PULSE, RESPIRATION, SKIN
from stresswave_host.labelling.body import ECG
from stresswave_host.labelling.traces import Values
from stresswave_host.labelling.trials import Trial

HEIGHT = 60

_TITLES = {
    HEART_RATE: "Heart rate",
    SKIN: "Skin conductance",
    RESPIRATION: "Respiration",
    PULSE: "Pulse",
    ECG: "ECG",
}
# These are read by their level, so all of a person's trials share an axis. The waves are read by their shape.
_LEVELS = (HEART_RATE, SKIN)


@dataclass(frozen=True)
class Plot:
    """`path` lies in a box `width` by `HEIGHT`. `calm_y` is the height of the person's usual calm level."""

    title: str
    value: str
    path: str = ""
    width: int = 1
    calm_y: int | None = None
    axis: tuple[str, str] | None = None


def plots_of_person(trials: Sequence[Trial]) -> list[list[Plot]]:
    """For each trial, a plot of each signal that any of them has."""
    names = [name for name in _TITLES if any(name in trial.body.sketches for trial in trials)]
    columns = [_plots(name, trials) for name in names]
    return [[column[index] for column in columns] for index in range(len(trials))]


def svg_path(values: Values, low: float, high: float) -> str:
    """One unit across for each value, and a break in the line at each NaN."""
    drawn = np.flatnonzero(~np.isnan(values))
    parts = []
    for run in np.split(drawn, np.flatnonzero(np.diff(drawn) > 1) + 1):
        if len(run) > 1:
            y = _heights(values[run], low, high)
            parts.append(f"M{run[0]} {y[0]}l" + " ".join(f"1 {b - a}" for a, b in pairwise(y)))
    return "".join(parts)


def _heights(values: Values, low: float, high: float) -> list[int]:
    share = (values - low) / (high - low) if high > low else np.full(len(values), 0.5)
    heights: list[int] = np.rint((HEIGHT - 1) - (HEIGHT - 2) * share.clip(0, 1)).astype(int).tolist()
    return heights


def _plots(name: str, trials: Sequence[Trial]) -> list[Plot]:
    sketches = [trial.body.sketches.get(name, np.zeros(0)) for trial in trials]
    shown = [sketch[~np.isnan(sketch)] for sketch in sketches]
    everything = np.concatenate(shown)
    shared, calm_y = None, None
    if name in _LEVELS and len(everything):
        shared = np.quantile(everything, [0.002, 0.998])
        calm = [
            own
            for own, trial in zip(shown, trials, strict=True)
            if trial.segment.label == "calm" and len(own)
        ]
        if calm:
            calm_y = _heights(np.median(np.concatenate(calm), keepdims=True), *shared)[0]
    plots = []
    for trial, sketch, own in zip(trials, sketches, shown, strict=True):
        if not len(own):
            plots.append(Plot(_TITLES[name], "no signal"))
            continue
        low, high = (own.min(), own.max()) if shared is None else shared
        axis = None if shared is None else (_short(high), _short(low))
        path = svg_path(sketch, low, high)
        plots.append(Plot(_TITLES[name], _value(name, trial), path, len(sketch) - 1, calm_y, axis))
    return plots


def _value(name: str, trial: Trial) -> str:
    body = trial.body
    if name != ECG and name not in body.features:
        return "not usable"
    if name == HEART_RATE:
        return f"{body.features[name][0]:.0f} a minute"
    if name == RESPIRATION and body.breaths_per_minute:
        return f"{body.breaths_per_minute:.0f} a minute"
    return _short(body.features[name][0]) if name == SKIN else ""


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 30 else f"{value:.3g}"
