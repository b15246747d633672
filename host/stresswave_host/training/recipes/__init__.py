"""The table of recipes: a module and its function from a variant, which follows a colon, to a `Recipe`."""

import importlib

from stresswave.errors import InputError
from stresswave_host.fitting.recipe import Classifier, Recipe, TrainingSet

__all__ = ["Classifier", "Recipe", "TrainingSet", "get_recipe"]

_MAKERS = {
    "default": ("training.recipes.default", "recipe"),
    "hosseini2015": ("papers.hosseini", "hosseini2015"),
    "sulaiman2011": ("papers.sulaiman", "recipe"),
    "hosseini2011": ("papers.hosseini", "hosseini2011"),
    "hosseini2010-elman": ("papers.hosseini", "hosseini2010_elman"),
    "hosseini2010-hos": ("papers.hosseini", "hosseini2010_hos"),
}


def get_recipe(text: str) -> Recipe:
    name, _, variant = text.strip().lower().partition(":")
    if name not in _MAKERS:
        raise InputError(f"There is no recipe {text!r}. Choose from {', '.join(_MAKERS)}.")
    module, function = _MAKERS[name]
    recipe: Recipe = getattr(importlib.import_module(f"stresswave_host.{module}"), function)(variant)
    return recipe
