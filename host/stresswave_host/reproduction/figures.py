"""The papers' figures, drawn from the user's recordings."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from stresswave.features.papers.bifrequency import INTERVALS_HZ
from stresswave.features.papers.bispectrum import bispectrum
from stresswave.features.papers.correlation_dimension import correlation_dimension
from stresswave_host.pages import BLUE, GREY, ORANGE, new_figure
from stresswave_host.reproduction import published
from stresswave_host.reproduction.example_windows import ExampleWindows
from stresswave_host.reproduction.runs import RECIPES, Results, Run

DELAY = 6

_CLASSES = {"calm": BLUE, "stress": ORANGE}
_PROTOCOL_STYLES = {"shuffled": (GREY, "o"), "baseline": (BLUE, "s"), "new": (ORANGE, "D")}
_DIMENSIONS = range(2, 11)
_SHOWN_HZ = 30


def accuracies(results: Results) -> Figure:
    figure, axes = new_figure(9, 4)
    theirs = [100 * published.SUMMARY.get(recipe, np.nan) for recipe in RECIPES]
    axes.plot(theirs, range(len(RECIPES)), "k*", markersize=10, label="published, on other data")
    for shift, (protocol, (colour, marker)) in zip((-0.2, 0, 0.2), _PROTOCOL_STYLES.items(), strict=True):
        own = [results[Run(recipe, protocol)] for recipe in RECIPES]
        places = np.arange(len(own)) + shift
        scores = [100 * each.get("balanced_accuracy", np.nan) for each in own]
        axes.plot(
            scores, places, marker, color=colour, label=protocol + " (leaks)" * (protocol == "shuffled")
        )
        for place, each in zip(places, own, strict=True):
            if each.get("interval"):
                axes.plot(100 * np.array(each["interval"]), [place, place], color=colour)
    axes.axvline(50, color=GREY, linestyle=":")
    axes.set_yticks(range(len(RECIPES)), RECIPES)
    axes.set(
        xlabel="Single-window accuracy in %, with 95 % intervals over people", ylim=(len(RECIPES) - 0.5, -0.5)
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return figure


def bispectra(example_windows: ExampleWindows) -> Figure:
    figure = Figure((9, 4.2), layout="constrained")
    planes = []
    for windows in (example_windows.calm, example_windows.stress):
        half = np.median(bispectrum(windows), axis=0)[1 : _SHOWN_HZ + 1, 1 : _SHOWN_HZ + 1]
        planes.append(np.log10(np.maximum(np.maximum(half, half.T), 1e-6)))
    levels, hz = np.max(planes) + np.linspace(-3, 0, 13), np.arange(1, _SHOWN_HZ + 1)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, plane, name in zip(panels, planes, _CLASSES, strict=True):
        contours = axes.contourf(hz, hz, plane.T, levels, extend="min")
        for _, edge in INTERVALS_HZ[:-1]:
            axes.axvline(edge, color="white", linewidth=0.5)
            axes.axhline(edge, color="white", linewidth=0.5)
        axes.set(title=name, xlabel="f1, Hz", aspect="equal")
    panels[0].set_ylabel("f2, Hz")
    figure.colorbar(contours, ax=panels, label="log10 of |B| in µV³", format="%.1f")
    return figure


def portraits(example_windows: ExampleWindows) -> Figure:
    figure = Figure((4.4, 2.8), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (name, colour) in zip(panels, _CLASSES.items(), strict=True):
        window = getattr(example_windows, name)[0]
        axes.plot(window[:-DELAY], window[DELAY:], color=colour, linewidth=0.6)
        axes.set(title=name, xlabel="x(t), µV", aspect="equal")
    panels[0].set_ylabel(f"x(t + {DELAY} samples), µV")
    return figure


def dimensions(example_windows: ExampleWindows) -> Figure:
    figure, axes = new_figure(4.4, 3.2)
    for (name, colour), marker in zip(_CLASSES.items(), "os", strict=True):
        means = [
            correlation_dimension(getattr(example_windows, name), each, DELAY).mean() for each in _DIMENSIONS
        ]
        axes.plot(_DIMENSIONS, means, marker=marker, color=colour, label=name)
    axes.plot(_DIMENSIONS, _DIMENSIONS, ":", color=GREY, label="fills the space")
    axes.set(xlabel="Embedding dimension", ylabel="D2")
    axes.legend()
    return figure


def group_bars(groups: Mapping[str, Mapping[str, Sequence[float]]]) -> Figure:
    figure = Figure((9, 3), layout="constrained")
    titles = {"rer": "RER", "entropy": "Shannon entropy of the group", "centroid_hz": "Centroid, Hz"}
    panels = figure.subplots(1, len(titles))
    for axes, (key, title) in zip(panels, titles.items(), strict=True):
        places, values = np.arange(len(groups[key])), np.array(list(groups[key].values()))
        for column, (name, colour) in enumerate(_CLASSES.items()):
            axes.bar(places + 0.4 * column - 0.2, values[:, column], 0.4, color=colour, label=name)
        axes.set_xticks(places, list(groups[key]))
        axes.set_title(title)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].legend()
    return figure
