"""Our own recipe: linear models of the spectrum, the wavelet statistics and the links between channels."""

from functools import partial

from stresswave.errors import InputError
from stresswave.features import Feature
from stresswave.features.recipes import feature_set
from stresswave.model import views
from stresswave_host.fitting.linear import fit_logistic
from stresswave_host.fitting.recipe import DirectionRecipe, Recipe

_PENALTIES_ACROSS_PEOPLE = {views.STANDARDISED: 0.15, views.ABSOLUTE: 1.0}
"""People differ more than their states do, above all with no baseline, so a person is nearly one example."""
_OVERLAP_EMPHASIS = 0.4
_DIRECTION_PENALTY = 0.15
_DIRECTION_THRESHOLD = -0.3
_FROM_4_TO_20_HZ = ("_4_8", "_8_10", "_10_13", "_8_13", "_13_20", "theta_", "alpha_", "d4_", "d5_")


def emphasis(feature: Feature) -> float:
    """RER and the wavelet statistics restate the band powers many times over, and would drown the links."""
    return _OVERLAP_EMPHASIS if feature.family in ("rer", "rer_1hz", "wavelet") else 1.0


def shows_direction(feature: Feature) -> bool:
    """Below 4 Hz are the eyes and above 20 Hz the muscles. On a live headset, both come and go at rest."""
    return any(part in feature.measure for part in _FROM_4_TO_20_HZ)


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
        fit_across_people={
            view: partial(fit_logistic, penalty=each) for view, each in _PENALTIES_ACROSS_PEOPLE.items()
        },
        n_folds=6,
        emphasis=emphasis,
        direction=DirectionRecipe(
            shows_direction, partial(fit_logistic, penalty=_DIRECTION_PENALTY), _DIRECTION_THRESHOLD
        ),
    )
