"""Figures from predictions. Every person counts equally, and so do their calm and their stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.decision.states import CALM, POOR_SIGNAL, STRESS, UNCERTAIN
from stresswave.signal import WINDOW_S
from stresswave_host.evaluation.predictions import Predictions
from stresswave_host.training.examples import equal_shares

OUTCOMES = (CALM, UNCERTAIN, STRESS, POOR_SIGNAL)
_N_BINS = 10
_N_RESAMPLES = 2000


def weights(predictions: Predictions) -> NDArray[np.float64]:
    return equal_shares(predictions.subject, predictions.label)


def credit(p: NDArray[np.float64], label: NDArray[np.int64]) -> NDArray[np.float64]:
    """1 for the right side of 0.5 and 0 for the wrong. A rejected window scores as a coin toss."""
    return np.where(np.isnan(p), 0.5, (p > 0.5) == label)


def recalls(predictions: Predictions, p: NDArray[np.float64]) -> NDArray[np.float64]:
    """(n_subjects, 2): each person's accuracy on calm and on stress, or NaN with no such window."""
    cell, size = 2 * predictions.subject + predictions.label, 2 * len(predictions.corpus.subjects)
    counts = np.bincount(cell, minlength=size)
    right = np.bincount(cell, credit(p, predictions.label), minlength=size)
    shares: NDArray[np.float64] = np.divide(right, counts, out=np.full(size, np.nan), where=counts > 0)
    return shares.reshape(-1, 2)


def balanced_accuracy(predictions: Predictions, p: NDArray[np.float64]) -> float:
    return float(np.nanmean(recalls(predictions, p), axis=0).mean())


def interval(predictions: Predictions, p: NDArray[np.float64]) -> list[float] | None:
    """The 95 % bootstrap interval over people, or None with fewer than three who have both classes."""
    scores = recalls(predictions, p).mean(axis=1)
    scores = scores[~np.isnan(scores)]
    if len(scores) < 3:
        return None
    means = np.random.default_rng(0).choice(scores, (_N_RESAMPLES, len(scores))).mean(axis=1)
    return [round(float(edge), 4) for edge in np.quantile(means, [0.025, 0.975])]


def reliability(predictions: Predictions, p: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each tenth of probability that has windows: the mean stated, the share of stress, its weight."""
    scored = ~np.isnan(p)
    share, label, stated = weights(predictions)[scored], predictions.label[scored], p[scored]
    bins = np.minimum(stated * _N_BINS, _N_BINS - 1).astype(np.int64)
    total, said, seen = (np.bincount(bins, share * values, _N_BINS) for values in (1, stated, label))
    used = total > 0
    return np.column_stack([said[used] / total[used], seen[used] / total[used], total[used] / total.sum()])


def calibration_error(predictions: Predictions, p: NDArray[np.float64]) -> float:
    said, seen, share = reliability(predictions, p).T
    return float(share @ np.abs(said - seen))


def confusion(predictions: Predictions) -> NDArray[np.float64]:
    """(2, 4): for true calm and true stress, the share that got each of `OUTCOMES`."""
    share = 2 * weights(predictions)
    return np.array(
        [
            [share[(predictions.label == y) & (predictions.state == state)].sum() for state in OUTCOMES]
            for y in (0, 1)
        ]
    )


def detection_times_s(predictions: Predictions) -> list[float]:
    """For each change from calm to stress in a sitting, the time to the first `stress`, or inf."""
    sitting, label = predictions.corpus.sitting[predictions.rows], predictions.label
    starts = np.flatnonzero((np.diff(label, prepend=-1) != 0) | (np.diff(sitting, prepend=-1) != 0))
    times = []
    for start, stop in zip(starts, [*starts[1:], len(label)], strict=True):
        if start and label[start] == 1 and sitting[start] == sitting[start - 1]:
            hits = np.flatnonzero(predictions.state[start:stop] == STRESS)
            times.append(float(hits[0] + 1) * WINDOW_S if len(hits) else np.inf)
    return times


def alarms(name: str, calm: Predictions | None) -> dict[str, float | None]:
    """Of a check's windows, the shares published as stress, and with a smoothed probability over a half."""
    keys = f"{name}_false_alarms", f"{name}_above_half"
    if calm is None or not len(calm.rows):
        return dict.fromkeys(keys)
    shares = (np.average(hit, weights=weights(calm)) for hit in (calm.state == STRESS, calm.p_stress > 0.5))
    return {key: round(float(share), 4) for key, share in zip(keys, shares, strict=True)}


def by_set(predictions: Predictions) -> dict[str, dict[str, float | None]]:
    """The main figures of each data set. One that lacks a class has None for what needs that class."""
    names, found = np.array(predictions.corpus.sets)[predictions.subject], {}
    for name in dict.fromkeys(names.tolist()):
        own = predictions.only(names == name)
        has, table = [bool((own.label == y).any()) for y in (0, 1)], confusion(own)
        figures = {
            "balanced_accuracy": balanced_accuracy(own, own.p_window) if all(has) else None,
            "balanced_accuracy_smoothed": balanced_accuracy(own, own.p_stress) if all(has) else None,
            "stress_found": table[1, 2] if has[1] else None,
            "false_alarms": table[0, 2] if has[0] else None,
        }
        found[name] = _rounded(figures)
    return found


def _rounded(figures: Mapping[str, Any]) -> dict[str, float | None]:
    return {name: None if value is None else round(float(value), 4) for name, value in figures.items()}


def summarise(predictions: Predictions) -> dict[str, Any]:
    """The figures that `evaluate --json` prints."""
    single, smoothed = predictions.p_window, predictions.p_stress
    table = confusion(predictions)
    right, wrong = table[0, 0] + table[1, 2], table[0, 2] + table[1, 0]
    people = zip(
        predictions.corpus.subjects, *(recalls(predictions, p) for p in (single, smoothed)), strict=True
    )
    figures = {
        "balanced_accuracy": balanced_accuracy(predictions, single),
        "balanced_accuracy_smoothed": balanced_accuracy(predictions, smoothed),
        "coverage": (right + wrong) / 2,
        "accuracy_when_decided": right / (right + wrong) if right + wrong else None,
        "stress_found": table[1, 2],
        "false_alarms": table[0, 2],
        "calibration_error": calibration_error(predictions, single),
        "calibration_error_smoothed": calibration_error(predictions, smoothed),
        "rejected": np.mean(predictions.state == POOR_SIGNAL),
    }
    return {
        **_rounded(figures),
        "interval": interval(predictions, single),
        "interval_smoothed": interval(predictions, smoothed),
        "n_people": len(np.unique(predictions.subject)),
        "n_windows": len(predictions.rows),
        "n_padding_windows": predictions.corpus.n_padding,
        "people": {
            name: {"single": round(float(np.nanmean(own)), 4), "smoothed": round(float(np.nanmean(mean)), 4)}
            for name, own, mean in people
            if not np.isnan(own).all()
        },
        **({"sets": by_set(predictions)} if predictions.corpus.sets else {}),
    }
