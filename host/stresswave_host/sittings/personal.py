"""Trains a personal model, and scores it and the current one on the same held-out blocks."""

from collections.abc import Sequence
from dataclasses import replace

from stresswave.errors import InputError
from stresswave.model import Model, shipped_model
from stresswave.signal import WINDOW_S
from stresswave.sources.file.heart import AS_RECORDED
from stresswave_host.evaluation.evaluate import evaluate_model
from stresswave_host.evaluation.metrics import balanced_accuracy
from stresswave_host.sittings.comparison import GUESSING, PERSONAL, RoundResult, Score
from stresswave_host.sittings.holdout import Round
from stresswave_host.sittings.manifests import Stretch
from stresswave_host.sittings.plan import REST
from stresswave_host.training.adapt import adapt_model
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_model

_BASELINE_S = 60.0


class Trainer:
    """Adapts the shipped model for `channels`. With a `recipe`, or no such model, it starts from nothing.

    It never starts from an earlier personal model, which has seen the blocks that are held out. The heart is
    used in the sittings that were recorded with `--heart`.
    """

    def __init__(self, channels: Sequence[str], recipe: str | None) -> None:
        self._recipe = get_recipe(recipe or "default")
        try:
            self._base = None if recipe else shipped_model(channels)
        except InputError:
            self._base = None

    def train(self, found: Sequence[Stretch], *, for_scoring: bool = False) -> Model:
        """`for_scoring` leaves out the classifiers for a failed electrode, which scoring does not use."""
        segments = [each.segment for each in found]
        # The bundle goes through the broker, so its card names sittings and not the wearer.
        sittings = list(dict.fromkeys(each.journal.id for each in found))
        card = {"name": PERSONAL, "sittings": sittings}
        if any(each.journal.simulated for each in found):
            card["signal"] = "simulated"
        if (base := self._base) is None:
            recipe = replace(self._recipe, fallbacks=False) if for_scoring else self._recipe
            return train_model(segments, recipe, card=card, heart=AS_RECORDED)
        if for_scoring:
            base = replace(
                base,
                heads=tuple(predictor for predictor in base.heads if predictor.channels == base.channels),
            )
        return adapt_model(base, segments, card=card, heart=AS_RECORDED)

    def play(self, held_out: Round, current: Model | None) -> RoundResult:
        new, n_windows = _score(self.train(held_out.train, for_scoring=True), held_out)
        return RoundResult(
            held_out.name, n_windows, _score(current, held_out)[0] if current else GUESSING, new
        )


def _score(model: Model, held_out: Round) -> tuple[Score, int]:
    predictions = evaluate_model(
        model,
        [each.segment for each in held_out.context],
        baseline_s=_baseline_s(held_out),
        scored=[each.segment for each in held_out.test],
        heart=AS_RECORDED,
    ).predictions
    single, smoothed = (
        balanced_accuracy(predictions, p) for p in (predictions.p_window, predictions.p_stress)
    )
    return Score(round(single, 4), round(smoothed, 4)), len(predictions.rows)


def _baseline_s(held_out: Round) -> float:
    """As much as the shortest rest is sure to hold, so that the baseline does not run into a scored block."""
    rests = dict.fromkeys((each.journal.id for each in held_out.test), 0.0)
    for each in held_out.context:
        if each.take.label == REST:
            length_s = (each.segment.end_s or 0.0) - (each.segment.start_s or 0.0)
            rests[each.journal.id] += (length_s // WINDOW_S - 1) * WINDOW_S
    return min(_BASELINE_S, *rests.values())
