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
    if (faster := summary.get("heart", {}).get("faster_false_alarms")) is not None:
        rows["faster pulse"] = f"{share(faster)} of calm with 30 more beats a minute"
    return rows


def signal_rows(summary: Summary) -> list[list[str]]:
    """With the heart: each signal's accuracies, and its stress, calm and relaxing published as stress."""
    if "heart" not in summary:
        return []
    heart = summary["heart"]
    return [
        [
            name,
            score(own["balanced_accuracy"]),
            score(own["balanced_accuracy_smoothed"]),
            *(share(own.get(key)) for key in ("stress_found", "false_alarms", "relaxing_false_alarms")),
        ]
        for name, own in (
            ("EEG alone", heart["eeg_alone"]),
            ("heart alone", heart["heart_alone"]),
            ("both", summary),
        )
    ]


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
