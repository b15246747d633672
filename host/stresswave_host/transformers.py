"""The edge's signal path and features as scikit-learn transformers, for use in one's own pipelines."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from stresswave.api.feature_sets import named_features
from stresswave.api.measures import to_steps
from stresswave.api.replay import windows
from stresswave.errors import InputError
from stresswave.features import FeaturePlan
from stresswave.features.recipes import FIVE_CHANNELS
from stresswave.recordings import read
from stresswave.signal import WINDOW, WINDOW_S, SignalPath, quality
from stresswave.stream import SampleBlock, StreamInfo
from stresswave_host.datasets.manifest import read_manifest

__all__ = ["Conditioner", "FeatureExtractor", "load_windows"]


def load_windows(
    manifest: str | os.PathLike[str],
    channels: Sequence[str] = FIVE_CHANNELS,
    *,
    recipe: str = "default",
    label_map: Mapping[str, str] | str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.str_]]:
    """A manifest's usable windows as `X, y, groups`, filtered as `recipe` filters them.

    `X` is microvolts, (n_windows, n_channels, 512). `y` is 1 for stress. `groups` is each window's person:
    give it to the cross-validation, or the score will show how well people are recognised.
    """
    settings, rows = named_features(recipe).signal, []
    for segment in read_manifest(manifest, label_map=label_map):
        recording = read(segment.path, channels=channels, sfreq=sfreq, unit=unit)
        for window in windows(recording, settings=settings):
            if segment.end_s is not None and window.t > segment.end_s:
                break
            if window.t - WINDOW_S >= (segment.start_s or 0) and all(window.usable):
                rows.append((window.samples_uv, segment.label == "stress", segment.subject))
    if not rows:
        raise InputError(
            f"{manifest} has no usable window. `stresswave inspect` shows a recording's quality."
        )
    samples, labels, subjects = zip(*rows, strict=True)
    return np.array(samples), np.array(labels, np.int64), np.array(subjects)


class _Stateless(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Learns nothing from the data, so it cannot leak between folds."""

    channels: Sequence[str]

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        self._epochs(X)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _epochs(self, X: ArrayLike) -> NDArray[np.float64]:
        epochs = np.asarray(X, np.float64)
        if epochs.ndim != 3 or epochs.shape[1] != len(self.channels):
            raise InputError(
                f"X must have the shape (n_epochs, {len(self.channels)}, n_times) for the channels "
                f"{', '.join(self.channels)}, got {epochs.shape}."
            )
        return epochs


class Conditioner(_Stateless):
    """Raw microvolts at `sfreq`, (n_epochs, n_channels, n_times), to windows, (n_epochs, n_channels, 512).

    An epoch gives its last whole window. What comes before that settles the filters: 4 s make the window
    the one that a continuous recording would give.
    """

    def __init__(
        self, sfreq: float, channels: Sequence[str] = FIVE_CHANNELS, recipe: str = "default"
    ) -> None:
        self.sfreq = sfreq
        self.channels = channels
        self.recipe = recipe

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        epochs, settings = self._epochs(X), named_features(self.recipe).signal
        conditioned = np.empty((*epochs.shape[:2], WINDOW))
        for at, epoch in enumerate(epochs):
            path = SignalPath(StreamInfo(tuple(self.channels), self.sfreq), settings)
            found = path.feed(SampleBlock.from_uv(epoch))
            if not found or quality.LOST in found[-1].quality:
                raise InputError(
                    f"An epoch of {epochs.shape[2] / self.sfreq:g} s is too short. "
                    f"Give {2 * WINDOW_S if settings.zero_phase else WINDOW_S:g} s or more."
                )
            conditioned[at] = found[-1].samples_uv
        return conditioned


class FeatureExtractor(_Stateless):
    """Windows, (n_windows, n_channels, 512), to a recipe's features. `all` is every integer feature."""

    def __init__(self, channels: Sequence[str] = FIVE_CHANNELS, recipe: str = "default") -> None:
        self.channels = channels
        self.recipe = recipe

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        plan = self._plan()
        rows = [plan(window) for window in to_steps(self._epochs(X), n_times=WINDOW)]
        return np.array(rows).reshape(len(rows), len(plan.features))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        return np.array(self._plan().names, object)

    def _plan(self) -> FeaturePlan:
        return named_features(self.recipe).plan(self.channels)
