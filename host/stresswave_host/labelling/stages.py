"""The three stages together: which trials are kept, and why the others are not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from stresswave_host.datasets.manifest import Segment
from stresswave_host.labelling.body_labels import BodyLabel, ask_body
from stresswave_host.labelling.features import FEATURES
from stresswave_host.labelling.ratings import Rating
from stresswave_host.labelling.review import Choice
from stresswave_host.labelling.scores import agreement
from stresswave_host.labelling.trials import Trial, segments_of

RATING, REVIEW, BODY = STAGES = ("rating", "review", "body")


@dataclass(frozen=True)
class Drop:
    stage: str
    reason: str


@dataclass(frozen=True, eq=False)
class Verdict:
    """What each stage had on one trial. A person's choice overrules the other two."""

    trial: Trial
    rating: Rating | None = None
    choice: Choice | None = None
    body_label: BodyLabel | None = None

    @property
    def drop(self) -> Drop | None:
        if self.choice is None:
            return self.objection
        note = f": {self.choice.note}" if self.choice.note else ""
        return None if self.choice.keep else Drop(REVIEW, f"Dropped on review{note}")

    @property
    def objection(self) -> Drop | None:
        """Why the rating or the body signals contradict the label, if they do."""
        label = self.trial.segment.label
        if self.rating and self.rating.says not in (None, label):
            return Drop(RATING, f"Labelled {label}, but the wearer rated it {self.rating}")
        if self.body_label and self.body_label.says not in (None, label):
            signals = ", ".join(self.body_label.signals).replace("_", " ")
            return Drop(
                BODY,
                f"Labelled {label}, but the body ({signals}) says {self.body_label.says} "
                f"with probability {self.body_label.probabilities.max():.2f}",
            )
        return None


@dataclass(frozen=True, eq=False)
class Labelling:
    """`held_out` says what the SVM was kept from seeing: `people` or `blocks`."""

    verdicts: tuple[Verdict, ...]
    held_out: str

    def kept(self) -> list[Segment]:
        """The cleaned manifest."""
        return segments_of([verdict.trial for verdict in self.verdicts if not verdict.drop])

    def summary(self) -> dict[str, Any]:
        """What `label --json` prints."""
        verdicts, trials = self.verdicts, [verdict.trial for verdict in self.verdicts]
        dropped_by = [drop.stage for verdict in verdicts if (drop := verdict.drop)]
        seen = {
            RATING: sum(verdict.rating is not None for verdict in verdicts),
            REVIEW: sum(verdict.choice is not None for verdict in verdicts),
            BODY: sum(verdict.body_label is not None for verdict in verdicts),
        }
        scores = agreement(trials, [verdict.body_label for verdict in verdicts])
        return {
            "n_people": len({trial.segment.subject for trial in trials}),
            "n_trials": len(trials),
            "n_dropped": len(dropped_by),
            "stages": {stage: {"seen": seen[stage], "dropped": dropped_by.count(stage)} for stage in STAGES},
            "signals": {name: sum(name in trial.body.features for trial in trials) for name in FEATURES},
            "classifier": scores and {"held_out": self.held_out, **scores},
        }


def judge(
    trials: Sequence[Trial],
    *,
    ratings: Sequence[Rating | None] | None = None,
    choices: Sequence[Choice | None] | None = None,
    signals: Sequence[str] = tuple(FEATURES),
) -> Labelling:
    """The SVM learns from the trials that pass the first two stages."""
    nothing = [None] * len(trials)
    verdicts = [Verdict(*each) for each in zip(trials, ratings or nothing, choices or nothing, strict=True)]
    body_labels = ask_body(trials, trusted=[not verdict.drop for verdict in verdicts], signals=signals)
    return Labelling(
        tuple(
            replace(each, body_label=said) for each, said in zip(verdicts, body_labels.of_trials, strict=True)
        ),
        body_labels.held_out,
    )
