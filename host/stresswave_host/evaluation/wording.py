"""A summary's figures in words, so that the terminal and the report say the same."""

from collections.abc import Mapping
from typing import Any

Summary = Mapping[str, Any]


def score(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def people(summary: Summary) -> str:
    return "1 person" if summary["n_people"] == 1 else f"{summary['n_people']} people"


def published(summary: Summary) -> dict[str, str]:
    """For each kind of window that was scored, how much of it was published as stress."""
    rows = {"stress": share(summary["stress_found"]), "calm": share(summary["false_alarms"])}
    for check, how in (("relaxing", "the baseline taken at work"), ("drift", "gains moved by 20 %")):
        if summary[f"{check}_false_alarms"] is not None:
            rows[check] = (
                f"{share(summary[f'{check}_false_alarms'])} of calm with {how} "
                f"(p_stress over 0.5 in {share(summary[f'{check}_above_half'])})"
            )
    return rows


def set_rows(summary: Summary) -> list[list[str]]:
    """For each data set: its name, both accuracies, and its stress and its calm published as stress."""
    return [
        [
            name,
            score(own["balanced_accuracy"]),
            score(own["balanced_accuracy_smoothed"]),
            share(own["stress_found"]),
            share(own["false_alarms"]),
        ]
        for name, own in summary.get("sets", {}).items()
    ]
