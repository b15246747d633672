"""The table of recipes. A recipe's module has `recipe(variant) -> Recipe`; the variant follows a colon."""

import importlib

from stresswave.errors import InputError
from stresswave_host.training.recipes.recipe import Classifier, Recipe, TrainingSet

__all__ = ["Classifier", "Recipe", "TrainingSet", "get_recipe"]

_MODULES = {
    "default": "default",
}


def get_recipe(text: str) -> Recipe:
    name, _, variant = text.strip().lower().partition(":")
    if name not in _MODULES:
        raise InputError(f"There is no recipe {text!r}. Choose from {', '.join(_MODULES)}.")
    recipe: Recipe = importlib.import_module(f"{__name__}.{_MODULES[name]}").recipe(variant)
    return recipe
