"""How well the classes that the body signals give agree with the labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stresswave_host.datasets.segment import LABELS
from stresswave_host.labelling.body_labels import BodyLabel
from stresswave_host.labelling.traces import Values
from stresswave_host.labelling.trials import Trial

UNDECIDED = "undecided"

_N_RESAMPLES = 2000


def agreement(trials: Sequence[Trial], body_labels: Sequence[BodyLabel | None]) -> dict[str, Any] | None:
    """None unless both classes were judged. People count equally, and an unjudged trial as a coin toss."""
    judged = [
        (trial, body_label) for trial, body_label in zip(trials, body_labels, strict=True) if body_label
    ]
    if {trial.segment.label for trial, _ in judged} != set(LABELS):
        return None
    credits: dict[str, tuple[list[float], list[float]]] = {}
    for trial, body_label in zip(trials, body_labels, strict=True):
        k = LABELS.index(trial.segment.label)
        lead = body_label.probabilities[k] - body_label.probabilities[1 - k] if body_label else 0.0
        credit = float(np.sign(lead) + 1) / 2
        credits.setdefault(trial.segment.subject, ([], []))[k].append(credit)
    people = np.array([np.mean([np.mean(own) for own in both]) for both in credits.values() if all(both)])
    confusion = {label: dict.fromkeys((*LABELS, UNDECIDED), 0) for label in LABELS}
    for trial, body_label in judged:
        confusion[trial.segment.label][body_label.says or UNDECIDED] += 1
    return {
        "balanced_accuracy": round(float(people.mean()), 4),
        "interval": bootstrap_interval(people),
        "n_judged": len(judged),
        "confusion": confusion,
    }


def bootstrap_interval(of_people: Values) -> list[float] | None:
    """The 95 % interval of the mean over people, or None for fewer than three."""
    if len(of_people) < 3:
        return None
    means = np.random.default_rng(0).choice(of_people, (_N_RESAMPLES, len(of_people))).mean(axis=1)
    return [round(float(edge), 4) for edge in np.quantile(means, [0.025, 0.975])]
