"""Our own recipe: band powers and links between channels, in the baseline's units, into a linear model."""

from functools import partial

from stresswave.errors import InputError
from stresswave.features.recipes import feature_set
from stresswave.model import views
from stresswave_host.fitting.linear import PENALTY_ACROSS_PEOPLE, fit_logistic
from stresswave_host.fitting.recipe import Recipe


def recipe(variant: str) -> Recipe:
    if variant:
        raise InputError(f"The recipe default has no variant {variant!r}. Use --recipe default.")
    return Recipe(
        "default",
        feature_set("default"),
        fit_logistic,
        baseline_view=views.STANDARDISED,
        scaling="standard",
        threshold=0.75,
        hop_s=1.0,
        n_augmented=1,
        fallbacks=True,
        fit_across_people=partial(fit_logistic, penalty=PENALTY_ACROSS_PEOPLE),
        n_folds=8,
    )
