"""Stage 3: each trial's class according to its body signals, from an SVM that never saw its label."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.progress import track
from stresswave_host.datasets.segment import LABELS
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.svm import Numbers, OneAgainstAll, groups_with_both, winner
from stresswave_host.labelling.traces import Values
from stresswave_host.labelling.trials import Trial

PEOPLE, BLOCKS = "people", "blocks"
MIN_GROUPS = 3
MAX_FOLDS = 12
MAX_TRAINING_TRIALS = 2000

# Not the extremes, which one movement sets; nor a mean or median, which move with the share of each class.
_ENDS = (0.1, 0.9)
_MAX_SCORE = 3.0


@dataclass(frozen=True, eq=False)
class BodyLabel:
    """`probabilities` are of calm and of stress. `signals` are those that they come from."""

    probabilities: Values
    signals: tuple[str, ...]

    @property
    def says(self) -> str | None:
        return winner(self.probabilities)

    @property
    def p_stress(self) -> float:
        return float(self.probabilities[1])


@dataclass(frozen=True, eq=False)
class BodyLabels:
    """`held_out` is `people` or `blocks`. A trial that could not be judged has None."""

    of_trials: list[BodyLabel | None]
    held_out: str


def ask_body(
    trials: Sequence[Trial],
    *,
    trusted: Sequence[bool] | None = None,
    signals: Sequence[str] = tuple(FEATURES),
) -> BodyLabels:
    """Only `trusted` trials are trained on. Each trial is judged on those of `signals` that it has."""
    label = np.array([LABELS.index(trial.segment.label) for trial in trials], np.int64)
    teaches = np.ones(len(trials), np.bool_) if trusted is None else np.array(trusted, np.bool_)
    peers = _peer_groups(trials, label)
    scores = {name: _scaled(trials, name, peers, label) for name in signals}
    has = {name: ~np.isnan(values[:, 0]) for name, values in scores.items()}
    has_any = np.any([np.zeros(len(trials), np.bool_), *has.values()], axis=0)
    held_out, group = _groups(trials, label, teaches & has_any)

    jobs: dict[tuple[int, tuple[str, ...]], list[int]] = {}
    fold = group % MAX_FOLDS
    for index in np.flatnonzero(has_any).tolist():
        own = tuple(name for name in signals if has[name][index])
        jobs.setdefault((int(fold[index]), own), []).append(index)

    body_labels: list[BodyLabel | None] = [None] * len(trials)
    for (k, own), judged in track(jobs.items(), "Asking the body signals", len(jobs)):
        # A signal that too few others have cannot be learnt, so the rarest are given up first.
        by_rarity = sorted(own, key=lambda name: int(has[name].sum()))
        for used in (tuple(name for name in own if name in by_rarity[n:]) for n in range(len(own))):
            rows = _thinned(
                np.flatnonzero(teaches & (fold != k) & np.all([has[name] for name in used], axis=0))
            )
            if len(groups_with_both(label[rows], group[rows])) >= MIN_GROUPS - 1:
                features = np.hstack([scores[name] for name in used])
                svm = OneAgainstAll(features[rows], label[rows], group[rows])
                for index, probabilities in zip(judged, svm.probabilities(features[judged]), strict=True):
                    body_labels[index] = BodyLabel(probabilities, used)
                break
    return BodyLabels(body_labels, held_out)


def _numbered(keys: Sequence[Hashable]) -> Numbers:
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys], np.int64)


def _peer_groups(trials: Sequence[Trial], label: Numbers) -> Numbers:
    """A trial is compared with its sitting. Sittings of one class are pooled with that person's others."""
    sitting = _numbered([(trial.segment.subject, trial.segment.sitting) for trial in trials])
    is_complete = np.isin(sitting, groups_with_both(label, sitting))
    pooled = {trial.segment.subject for trial, whole in zip(trials, is_complete, strict=True) if not whole}
    return _numbered(
        [
            (each.subject, "" if each.subject in pooled else each.sitting)
            for each in (trial.segment for trial in trials)
        ]
    )


def _scaled(trials: Sequence[Trial], signal: str, peers: Numbers, label: Numbers) -> Values:
    """One signal's features, scaled so that the trial's peers run from -1 to 1, whatever their labels.

    People differ by more than their calm and their stress do. Rows are NaN where the trial lacks the signal,
    or its peers have it in one class only: then half of them would seem to be of the other.
    """
    scores = np.full((len(trials), len(FEATURES[signal])), np.nan)
    has = np.array([signal in trial.body.features for trial in trials])
    for each in groups_with_both(label[has], peers[has]):
        rows = np.flatnonzero(has & (peers == each))
        values = np.array([trials[row].body.features[signal] for row in rows.tolist()])
        low, high = np.quantile(values, _ENDS, axis=0)
        scaled = np.divide(2 * values - low - high, high - low, out=np.zeros_like(values), where=high > low)
        scores[rows] = scaled.clip(-_MAX_SCORE, _MAX_SCORE)
    return scores


def _groups(trials: Sequence[Trial], label: Numbers, teaches: NDArray[np.bool_]) -> tuple[str, Numbers]:
    """What is held out together: a person, or with too few people the n-th calm and the n-th stress line."""
    person = _numbered([trial.segment.subject for trial in trials])
    if len(groups_with_both(label[teaches], person[teaches])) >= MIN_GROUPS:
        return PEOPLE, person
    line, block = _numbered([trial.segment for trial in trials]), np.zeros(len(trials), np.int64)
    for k in range(len(LABELS)):
        block[label == k] = np.unique(line[label == k], return_inverse=True)[1]
    return BLOCKS, block


def _thinned(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """An SVM's cost grows with the square of its trials."""
    if len(rows) <= MAX_TRAINING_TRIALS:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, MAX_TRAINING_TRIALS, replace=False))
