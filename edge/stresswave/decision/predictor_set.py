"""A model's classifiers, set up for one stream and one baseline."""

from collections.abc import Sequence

import numpy as np

from stresswave.channels import find_channels, site_key
from stresswave.decision.profiles import Profile
from stresswave.model import Model
from stresswave.model.predictor import Predictor, WindowScorer
from stresswave.signal import Window
from stresswave.signal.path import WindowMaker
from stresswave.stream import StreamInfo


def _window_maker(model: Model, channels: Sequence[str], sfreq: float, where: str) -> WindowMaker:
    rows = find_channels(model.channels, channels, where=where)
    return WindowMaker([channels[row] for row in rows], rows, sfreq, model.signal)


class PredictorSet:
    """Picks the classifier for each window: the full one, or one that does without a failed electrode.

    Windows have the model's channels in the model's order, under the stream's own names.
    """

    def __init__(self, model: Model, info: StreamInfo, *, with_baseline: bool) -> None:
        self.model = model
        self.make_window = _window_maker(model, info.channels, info.sfreq, info.device or "The input")
        # A bundle that was trained with no rest to speak of has only classifiers that need no baseline.
        self.needs_baseline = with_baseline and any(predictor.needs_baseline for predictor in model.heads)
        predictors = [
            predictor for predictor in model.heads if predictor.needs_baseline == self.needs_baseline
        ]
        self._rows = {
            predictor: [model.channels.index(name) for name in predictor.channels] for predictor in predictors
        }
        self._scorers = (
            {}
            if self.needs_baseline
            else {predictor: WindowScorer(predictor, None) for predictor in predictors}
        )

    def has_classifier(self) -> bool:
        return bool(self._scorers)

    def use_baseline(self, profile: Profile) -> bool:
        """Set up each classifier whose channels were clean for half of the baseline. False if none was."""
        if not self.needs_baseline:
            return True
        self._scorers = {}
        if not set(map(site_key, self.model.channels)) <= set(map(site_key, profile.channels)):
            return False
        windows = self.windows_of(profile)
        for predictor, rows in self._rows.items():
            clean = [window for window in windows if all(window.usable[row] for row in rows)]
            if 2 * len(clean) >= len(windows):
                features = np.array([predictor.plan(window.samples[rows]) for window in clean])
                self._scorers[predictor] = WindowScorer.after_rest(predictor, features)
        return self.has_classifier()

    def windows_of(self, profile: Profile) -> list[Window]:
        """The baseline's windows, with the model's channels."""
        make_window = _window_maker(self.model, profile.channels, profile.sfreq, "The profile")
        return [make_window(raw) for raw in profile.windows]

    def could_use(self, window: Window, failed: set[str]) -> bool:
        """Whether some classifier could score `window`, given a baseline."""
        return any(self._suits(predictor, window, failed) for predictor in self._rows)

    def scorer_for(self, window: Window, failed: set[str]) -> tuple[WindowScorer, list[int]] | None:
        """The first classifier that can score `window`, and the rows that it takes."""
        for predictor, scorer in self._scorers.items():
            if self._suits(predictor, window, failed):
                return scorer, self._rows[predictor]
        return None

    def _suits(self, predictor: Predictor, window: Window, failed: set[str]) -> bool:
        rows = self._rows[predictor]
        return all(
            usable or (row not in rows and window.channels[row] in failed)
            for row, usable in enumerate(window.usable)
        )
