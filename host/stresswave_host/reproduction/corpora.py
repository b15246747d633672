"""Each recipe's windows and features, computed once and shared where the signal settings allow."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stresswave.channels import site_key
from stresswave.features import Feature, FeaturePlan
from stresswave_host.datasets.manifest import Segment
from stresswave_host.reproduction.store import Store
from stresswave_host.training.corpus import Corpus, extraction_for, load_corpus
from stresswave_host.training.recipes import get_recipe

_log = logging.getLogger(__name__)

_COMPUTED = ("default", "hosseini2015", "sulaiman2011", "hosseini2010-elman", "hosseini2011")


def load_corpora(segments: Sequence[Segment], options: Mapping[str, Any], store: Store) -> dict[str, Corpus]:
    """Recipe name -> corpus. `options` are those of `read`."""
    corpora = {name: _corpus(name, segments, options, store) for name in _COMPUTED}
    whole = corpora["hosseini2011"]
    higher_order = get_recipe("hosseini2010-hos").features.plan(whole.channels)
    return {**corpora, "hosseini2010-hos": narrowed(whole, higher_order.features)}


def narrowed(corpus: Corpus, features: Sequence[Feature]) -> Corpus:
    """The same windows with only `features`."""
    position = {feature: column for column, feature in enumerate(corpus.plans[0].features)}
    values = corpus.features[0][..., [position[feature] for feature in features]]
    return replace(corpus, plans=(FeaturePlan(features, corpus.channels),), features=(values,))


def _corpus(name: str, segments: Sequence[Segment], options: Mapping[str, Any], store: Store) -> Corpus:
    recipe = get_recipe(name)
    extraction = extraction_for(segments, recipe, **options)
    if name == "sulaiman2011":
        # --channels speaks for all recipes at once, and this one is defined on the forehead alone.
        sites = set(map(site_key, recipe.features.channels))
        if forehead := [each for each in extraction.plans[0].channels if site_key(each) in sites]:
            extraction = replace(extraction, plans=(recipe.features.plan(forehead),))

    def compute() -> dict[str, NDArray[Any]]:
        _log.info("Computing the features of %s", name)
        corpus = load_corpus(segments, extraction)
        numeric = {
            field: value for field, value in vars(corpus).items() if isinstance(value, np.ndarray | int)
        }
        return {
            **{field: np.asarray(value) for field, value in numeric.items()},
            "features": corpus.features[0],
        }

    arrays = store.arrays(name, compute)
    stored: dict[str, Any] = {field: array if array.ndim else array.item() for field, array in arrays.items()}
    return Corpus(
        signal=extraction.signal,
        plans=extraction.plans,
        segments=tuple(segments),
        subjects=tuple(dict.fromkeys(each.subject for each in segments)),
        features=(stored.pop("features"),),
        **stored,
    )
