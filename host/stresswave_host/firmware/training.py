"""Trains a model that fits the amplifier board, and measures what fitting it costs."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from stresswave.errors import InputError
from stresswave.model import Model
from stresswave_host.datasets.manifest import Segment
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.firmware import budget
from stresswave_host.training.corpus import Corpus, extraction_for, load_corpus
from stresswave_host.training.recipes import Recipe, get_recipe
from stresswave_host.training.train import train_on

_log = logging.getLogger(__name__)

_SPARED = (
    "log_power_1_4",
    "link_1_4",
    *(f"{band}_{what}" for band in ("d3", "d4", "d5", "a5") for what in ("power", "std")),
)
"""Measures of the default recipe that others nearly repeat. With them it would not fit the heap."""
FEWER_MEASURES = "RER at whole frequencies; no wavelet power or deviation, and no power or links of 1-4 Hz"
NO_FALLBACKS = "no classifiers for a failed electrode, which gives poor_signal"


def train_for_chip(
    segments: Sequence[Segment],
    recipe: str | Recipe = "default",
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    card: Mapping[str, Any] | None = None,
    heart: str | None = None,
) -> Model:
    """Like `train_model`, within the board's budget. The card says what was given up, and what that cost."""
    wanted = get_recipe(recipe) if isinstance(recipe, str) else recipe
    fitted = recipe_for_chip(wanted)
    full = extraction_for(segments, wanted, channels=channels, sfreq=sfreq, unit=unit)
    montage = full.plans[0].channels
    if len(montage) > budget.MAX_CHANNELS:
        _log.warning(
            "The board classifies on the first %d channels. Choose them with --channels.", budget.MAX_CHANNELS
        )
    small = replace(
        full,
        signal=fitted.features.signal,
        plans=(fitted.features.plan(montage[: budget.MAX_CHANNELS]),),
        hop_s=fitted.hop_s,
        n_augmented=fitted.n_augmented,
        heart=heart,
    )
    corpus = load_corpus(segments, small)
    changes = _changes(wanted, fitted, montage)
    eeg_alone = replace(corpus, heart=None, bpm=None)  # Only the edge uses the heart's part.
    cost = _cost(eeg_alone, fitted, (load_corpus(segments, full), wanted) if changes else None)
    if wanted.fallbacks and len(montage) > 1:
        changes.append(NO_FALLBACKS)
    notes = {"target": "micropython", "budget": "; ".join(changes) or "nothing given up", "budget_cost": cost}
    model = train_on(corpus, fitted, card={**notes, **(card or {})})
    budget.check_fits(model)
    return model


def recipe_for_chip(recipe: Recipe) -> Recipe:
    """The recipe's features, as far as the board can compute them, into the default's linear classifier."""
    families = tuple(name for name in recipe.features.families if name in budget.FAMILIES)
    if not families:
        raise InputError(
            f"The board can compute none of the features of the recipe {recipe.name}. Use --recipe default."
        )
    signal = recipe.features.signal
    causal = replace(signal, high_hz=min(signal.high_hz, budget.MAX_HIGH_HZ), zero_phase=False)
    features = replace(recipe.features, families=families, signal=causal)
    if recipe.name == "default":
        families = tuple("rer_1hz" if name == "rer" else name for name in families)
        features = replace(features, families=families, omitted=(*features.omitted, *_SPARED))
    return replace(get_recipe("default"), name=recipe.name, features=features, fallbacks=False)


def _changes(wanted: Recipe, fitted: Recipe, montage: Sequence[str]) -> list[str]:
    """What differs that could change a score."""
    dropped = [name for name in wanted.features.families if name not in budget.FAMILIES]
    changes = {
        f"without {', '.join(montage[budget.MAX_CHANNELS :])}": len(montage) > budget.MAX_CHANNELS,
        f"without {', '.join(dropped)}": bool(dropped),
        FEWER_MEASURES: wanted.features.omitted != fitted.features.omitted,
        f"a causal filter up to {budget.MAX_HIGH_HZ:g} Hz": wanted.features.signal != fitted.features.signal,
        "a linear classifier": wanted.fit is not fitted.fit,
    }
    return [change for change, applies in changes.items() if applies]


def _cost(corpus: Corpus, recipe: Recipe, unlimited: tuple[Corpus, Recipe] | None) -> dict[str, Any] | str:
    """Balanced accuracy with and without the budget, by the first protocol that the data allows."""
    for protocol in ("baseline", "new", "personal"):
        try:
            within = _scores(corpus, recipe, protocol)
            without = within if unlimited is None else _scores(*unlimited, protocol)
        except InputError:
            continue
        cost: dict[str, Any] = {"protocol": protocol}
        for name in within:
            cost |= {f"{name}_on_the_board": within[name], f"{name}_unlimited": without[name]}
        return cost
    return "not measured: there is too little data to hold any out"


def _scores(corpus: Corpus, recipe: Recipe, protocol: str) -> dict[str, float]:
    summary = evaluate(corpus, recipe, protocol).summary(checks=False)
    return {
        "single": round(summary["balanced_accuracy"], 3),
        "smoothed": round(summary["balanced_accuracy_smoothed"], 3),
    }
