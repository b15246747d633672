"""What a release stored still opens whole. `make_stored.py` made the archives, from simulated signal."""

import csv
import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

import stresswave as api
from rigs.broker import Mosquitto, Subscriber
from rigs.cli import json_lines, running, stresswave, wait_for
from stresswave.cli.main import main
from stresswave_host.deployment import Fleet
from stresswave_host.sittings.comparison import last_comparison
from stresswave_host.sittings.wearers import Wearer


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("stored-*.tar.xz")), ids=lambda path: path.name[7:14]
)
def expected(request, tmp_path, monkeypatch):
    """The release's own results. Its files are in the current folder, which is also the user's home."""
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(home := tmp_path / "home")
    monkeypatch.chdir(home)
    for kind in ("STATE", "CONFIG", "DATA"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    monkeypatch.setenv("TZ", "UTC")
    return json.loads(Path("expected.json").read_text())


def test_bundles_give_the_same_probabilities_on_a_recording(expected, capsys):
    (path,) = Path("rec").glob("*.bdf")
    assert main(["inspect", str(path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    for key in ("format", "sfreq", "channels", "n_samples", "gaps"):
        assert found[key] == expected["inspect"][key]
    for case, probabilities in expected["classify"].items():
        model, seconds = case.split()
        decisions = api.classify(api.read(path), api.load_model(model), baseline_s=float(seconds))
        now = np.array([[each.p_window, each.p_stress] for each in decisions], float)
        assert np.isfinite(now).any()
        np.testing.assert_allclose(now, np.array(probabilities, float), atol=1e-4, err_msg=case)


def test_a_device_goes_on_with_its_settings_keys_queue_profile_models_and_recordings(expected, tmp_path):
    (recording,) = Path("state/stresswave/recordings").glob("*.bdf")
    signal, queued = recording.read_bytes(), expected["queue"]
    deployed, earlier = (api.load_model(f"{name}.swm").id for name in ("default", "hosseini2015"))
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker) as listener,
        running("run", "--config", "settings.toml", "--mqtt", broker.url),
        Fleet(broker.url) as fleet,
    ):

        def states(*, old):
            heard = listener.json("stresswave/pi-1/backlog") + listener.states()
            return [each for each in heard if (each["run"] == queued[0]["run"]) == old]

        wait_for(lambda: len(states(old=True)) >= len(queued))
        for sent, stored in zip(states(old=True), queued, strict=True):
            assert {key: sent[key] for key in stored} == stored
        first = wait_for(lambda: [each for each in states(old=False) if each["p_stress"] is not None])[0]
        assert first["model"] == deployed
        assert first["t"] <= 20, "the saved profile spares the wearer a new baseline"
        assert fleet.device("pi-1").fetch(recording.name, tmp_path).read_bytes() == signal
        assert stresswave("rollback", "--device-id", "pi-1", "--mqtt", broker.url).returncode == 0
        wait_for(lambda: listener.states()[-1]["model"] == earlier)


def test_the_history_holds_every_state(expected):
    old = list(csv.DictReader(expected["history"].splitlines()))
    now = list(csv.DictReader(stresswave("history", "export").stdout.splitlines()))
    assert len(old) > 10
    assert [{key: row[key] for key in old[0]} for row in now] == old


def test_a_sitting_and_its_comparison_open_and_retrain_from_the_old_model(expected):
    ada = Wearer(Path("data/stresswave").resolve(), "Ada")
    (journal,) = ada.journals()
    assert (journal.outcome, len(journal.takes), len(journal.spans)) == ("complete", 5, 5)
    stored = json.loads((ada.folder / "comparison.json").read_text())
    assert last_comparison(ada)["rounds"] == stored["rounds"]
    json_lines(stresswave("retrain", "Ada", "--current", "default.swm", "--out", "new.swm", "--json"))
    assert api.load_model("new.swm").channels == ("Fp1",)
