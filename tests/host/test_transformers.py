import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import stresswave
from rigs import eeg, needs
from stresswave.features.recipes import feature_set
from stresswave_host.datasets.manifest import Segment, write_manifest
from stresswave_host.transformers import Conditioner, FeatureExtractor, load_windows


def test_a_pipeline_on_raw_epochs_gives_the_edges_own_features():
    samples = eeg.eegmat("00_1")[:, :9000]
    pipeline = clone(make_pipeline(Conditioner(500), FeatureExtractor()))
    pipeline.set_params(featureextractor__recipe="hosseini2015")
    plan = feature_set("hosseini2015").plan(eeg.FIVE)
    expected = [plan(window.samples) for window in eeg.windows(samples)[2::3]]
    np.testing.assert_array_equal(pipeline.transform(np.split(samples, 3, axis=1)), expected)
    assert list(pipeline[-1].get_feature_names_out()) == plan.names


def test_windows_come_from_inside_each_segment(tmp_path):
    first, second = (needs.data(f"eegmat/Subject0{n}_2.edf") for n in (0, 1))
    write_manifest(
        tmp_path / "m.csv", [Segment(first, "a", "calm", 3, 10), Segment(second, "b", "stress", 0, 4)]
    )
    X, y, groups = load_windows(tmp_path / "m.csv", ["Pz", "Cz"])
    assert (X.shape, list(y), "".join(groups)) == ((5, 2, 512), [0, 0, 0, 1, 1], "aaabb")


@pytest.mark.parametrize(
    ("transformer", "shape", "words"),
    [
        (Conditioner(250), (1, 4, 500), r"\(n_epochs, 5, n_times\)"),
        (Conditioner(250), (1, 5, 400), "too short"),
        (FeatureExtractor(), (1, 5, 500), "512 samples"),
    ],
)
def test_a_wrong_shape_is_explained(transformer, shape, words):
    with pytest.raises(stresswave.InputError, match=words):
        transformer.fit_transform(np.zeros(shape))
