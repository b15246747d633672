import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stresswave
from rigs import eeg, needs
from stresswave.features.recipes import EVERY_INTEGER_FEATURE
from stresswave_host.datasets import eegmat
from stresswave_host.datasets.manifest import write_manifest

MANUAL = (needs.ROOT / "docs/python-api.md").read_text()
EXAMPLES = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", MANUAL, re.DOTALL)


@pytest.mark.parametrize(("code", "printed"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_manuals_examples_run_and_print_what_it_shows(tmp_path, monkeypatch, capsys, code, printed):
    (tmp_path / "eegmat").mkdir()
    for segment in eegmat.segments(needs.data("eegmat"))[:6]:
        (tmp_path / "eegmat" / segment.path.name).symlink_to(segment.path)
    write_manifest(tmp_path / "eegmat/manifest.csv", eegmat.segments(tmp_path / "eegmat"))
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    out = capsys.readouterr().out
    assert out == printed if printed else out.strip()


def test_every_public_name_exists_and_is_in_the_manual():
    assert EXAMPLES
    for name in stresswave.__all__:
        assert getattr(stresswave, name)
        assert f"`{name}" in MANUAL


def test_importing_the_package_costs_nothing():
    check = "import sys, stresswave; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


@settings(max_examples=8)
@given(st.lists(st.integers(0, 7500), max_size=8))
def test_streaming_in_any_blocks_equals_classifying_the_recording(cuts):
    samples = eeg.noise(30, 250, 1)
    samples[:, 4000:5200] = np.nan
    whole = list(stresswave.classify(stresswave.read(samples, sfreq=250, channels="Fp1"), baseline_s=10))
    stream = stresswave.StreamClassifier(["Fp1"], 250, baseline_s=10)
    assert [each for block in np.split(samples, sorted(cuts), axis=1) for each in stream.push(block)] == whole
    assert whole[8].state == "no_signal"
    assert whole[-1].p_stress is not None


def test_a_stream_takes_losses_and_a_new_baseline():
    stream = stresswave.StreamClassifier("Fp1", 250, model="fp1", baseline_s=4)
    assert stream.push(eeg.noise(6, 250, 1))[-1].p_stress is not None
    assert [each.state for each in stream.skip(1000)] == ["no_signal"] * 2
    stream.retake_baseline()
    assert stream.push(eeg.noise(2, 250, 1))[-1].state == "calibrating"
    with pytest.raises(stresswave.InputError, match=r"\(1, n_times\), got \(500, 1\)"):
        stream.push(np.zeros((500, 1)))


def test_the_flat_functions_give_the_edges_numbers():
    (window,) = eeg.windows(eeg.noise(2, 500, 1))
    plan = EVERY_INTEGER_FEATURE.plan(["Fp1"])
    edge, samples = dict(zip(plan.names, plan(window.samples), strict=True)), window.samples_uv[0]
    assert stresswave.petrosian(samples) == edge["Fp1.petrosian"]
    assert stresswave.lempel_ziv(samples) == edge["Fp1.lempel_ziv"]
    assert stresswave.band_energies(samples)[1] == edge["Fp1.theta_energy"]
    assert stresswave.energy_ratios(samples)[3] == edge["Fp1.beta_rer"]
    assert stresswave.wavelet_statistics(samples)[1, 2] == edge["Fp1.d4_std"]
    with pytest.raises(stresswave.InputError, match="filtered microvolts"):
        stresswave.petrosian(samples + 50_000)
