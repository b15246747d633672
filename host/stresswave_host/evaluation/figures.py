"""The figures of the evaluation report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from stresswave_host.evaluation import metrics, wording
from stresswave_host.evaluation.predictions import Predictions
from stresswave_host.pages import BLUE, GREY, ORANGE, new_figure

_SERIES = (("p_window", "single window", GREY, "o"), ("p_stress", "smoothed", BLUE, "s"))


def protocols(summaries: Mapping[str, Mapping[str, Any]]) -> Figure:
    figure, axes = new_figure(9, 3.2)
    for shift, key, (_, name, colour, marker) in zip((-0.12, 0.12), ("", "_smoothed"), _SERIES, strict=True):
        places = np.arange(len(summaries)) + shift
        scores = [summary[f"balanced_accuracy{key}"] for summary in summaries.values()]
        axes.plot(places, scores, marker, color=colour, label=name)
        for place, summary in zip(places, summaries.values(), strict=True):
            if summary[f"interval{key}"]:
                axes.plot([place, place], summary[f"interval{key}"], color=colour)
    axes.set_xticks(range(len(summaries)), list(summaries))
    _accuracy_axis(axes)
    return figure


def people(summary: Mapping[str, Any]) -> Figure:
    figure, axes = new_figure(9, 3.2)
    ranked = sorted(summary["people"].items(), key=lambda person: person[1]["smoothed"])
    for key, (_, name, colour, marker) in zip(("single", "smoothed"), _SERIES, strict=True):
        axes.plot([scores[key] for _, scores in ranked], marker, color=colour, label=name)
    if len(ranked) <= 60:
        names = [name[:16] for name, _ in ranked]
        axes.set_xticks(range(len(names)), names, rotation=90 * (max(map(len, names)) > 3), parse_math=False)
    axes.set_xlabel("Person")
    _accuracy_axis(axes)
    return figure


def confusion(predictions: Predictions) -> Figure:
    figure, axes = new_figure(4.4, 3.2)
    table = metrics.confusion(predictions)
    axes.imshow(table, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(table):
        axes.text(
            column, row, f"{share:.1%}", ha="center", va="center", color="white" if share > 0.5 else "black"
        )
    axes.set_xticks(range(len(metrics.OUTCOMES)), metrics.OUTCOMES)
    axes.set_yticks([0, 1], ["calm", "stress"])
    axes.set(xlabel="Published state", ylabel="Label")
    axes.grid(False)
    return figure


def roc(predictions: Predictions) -> Figure:
    figure, axes = new_figure(4.4, 3.2)
    for field, name, colour, _ in _SERIES:
        p = np.nan_to_num(getattr(predictions, field), nan=0.5)
        false, true, _ = roc_curve(predictions.label, p, sample_weight=metrics.weights(predictions))
        axes.plot(false, true, color=colour, label=f"{name}, area {auc(false, true):.2f}")
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.set(xlabel="Calm taken for stress", ylabel="Stress found")
    axes.legend(loc="lower right")
    return figure


def calibration(predictions: Predictions, summary: Mapping[str, Any], threshold: float) -> Figure:
    figure, axes = new_figure(4.4, 3.2)
    for key, (field, name, colour, marker) in zip(("", "_smoothed"), _SERIES, strict=True):
        said, seen, _ = metrics.reliability(predictions, getattr(predictions, field)).T
        error = wording.score(summary[f"calibration_error{key}"])
        axes.plot(said, seen, marker=marker, color=colour, label=f"{name}, error {error}")
    label = f"thresholds, {1 - threshold:.2f} and {threshold:.2f}"
    axes.vlines([1 - threshold, threshold], 0, 1, ORANGE, "dashed", label=label, linewidth=0.8)
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.set(xlabel="Stated probability of stress", ylabel="Share that was stress")
    axes.legend(loc="lower right")
    return figure


def coverage(predictions: Predictions, summary: Mapping[str, Any]) -> Figure:
    figure, axes = new_figure(4.4, 3.2)
    scored = ~np.isnan(predictions.p_stress)
    p, share = predictions.p_stress[scored], metrics.weights(predictions)[scored]
    order = np.argsort(-np.abs(p - 0.5))
    covered = np.cumsum(share[order])
    right = np.cumsum((share * metrics.credit(p, predictions.label[scored]))[order]) / covered
    axes.plot(covered[covered > 0.05], right[covered > 0.05], color=BLUE, label="any threshold")
    if summary["accuracy_when_decided"] is not None:
        axes.plot(
            summary["coverage"], summary["accuracy_when_decided"], "D", color=ORANGE, label="as published"
        )
    axes.set(xlabel="Share of windows decided", ylabel="Right when decided", xlim=(0, 1.02))
    axes.legend(loc="lower left")
    return figure


def detection(times_s: Sequence[float]) -> Figure:
    figure, axes = new_figure(4.4, 3.2)
    found = np.sort([time for time in times_s if np.isfinite(time)])
    end_s = max([60.0, *found])
    shares = np.arange(len(found) + 1) / len(times_s)
    axes.step([0, *found, end_s], [*shares, shares[-1]], where="post", color=BLUE)
    axes.set(xlabel="Seconds after the change", ylabel="Changes detected", ylim=(0, 1.03))
    return figure


def importance(losses: Mapping[str, float]) -> Figure:
    ranked = sorted(losses.items(), key=lambda group: group[1])[-18:]
    figure, axes = new_figure(4.4, 3.2)
    colours = [ORANGE if name.startswith("channel ") else BLUE for name, _ in ranked]
    axes.barh(range(len(ranked)), [100 * loss for _, loss in ranked], color=colours)
    axes.set_yticks(range(len(ranked)), [name for name, _ in ranked], fontsize=7, parse_math=False)
    axes.set_xlabel("Points of accuracy lost")
    return figure


def _accuracy_axis(axes: Axes) -> None:
    axes.axhline(0.5, color=GREY, linestyle=":", label="chance")
    axes.set(ylabel="Balanced accuracy", ylim=(min(0.4, axes.get_ylim()[0]), 1.02))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
