"""Small untrained bundles for tests of deployment. Each `weight` gives another model."""

import io
import zipfile
from functools import cache

from rigs.eeg import FIVE
from stresswave.features.recipes import FeatureSet
from stresswave.model import bundle, views
from stresswave.model.predictor import Predictor
from stresswave.signal import SignalSettings

# The self-test's inputs stay within ±1. Real ones are scaled past that, and reach the division.
FAILS_WHEN_RUNNING = "if input[0] > 2.0:\n        return 1.0 / 0.0\n    return input[0]"


@cache
def toy_bundle(weight=1.0, *, channels=FIVE, body=None):
    features = FeatureSet(("petrosian",)).plan(channels).features
    source = f"def score(input):\n    {body or f'return input[0] * {float(weight)}'}\n"
    predictor = Predictor(
        {
            "view": views.ABSOLUTE,
            "channels": list(channels),
            "features": [[feature.family, feature.measure, *feature.channels] for feature in features],
            "usual_spread": [],
            "scaling": {"centre": [0.0] * len(features), "gain": [3.0] * len(features), "limit": 5.0},
            "calibration": {
                "slope": 1.0,
                "offset": 0.0,
                "smoothed_slope": 1.0,
                "smoothed_offset": 0.0,
                "threshold": 0.6,
                "max_novelty": 100.0,
            },
            "validation": {"single": 0.5, "smoothed": 0.5},
            "classifier": {"kind": "m2cgen", "source": source},
        }
    )
    return bundle.pack(channels, SignalSettings(), [predictor], {"name": "untrained, for tests"})


def with_code(data, source):
    """The bundle with its classifier's code replaced, unchecked."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, source if name.endswith(".py") else old.read(name))
    return changed.getvalue()
