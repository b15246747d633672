"""Everything in the state folder, under failed writes, power cuts and damage. The signal is simulated."""

import errno
import os
import stat
from contextlib import suppress
from dataclasses import replace
from itertools import count

import edfio
import numpy as np
import pytest

from rigs.disk import PowerCuts, copy, damaged, failing_call, restore
from rigs.eeg import noise
from rigs.pipelines import INFO, A, B, C, calibrating, deploy, feed, started
from rigs.settings import load_settings
from stresswave.control.keys import PrivateKey, TrustedKeys, load_private_key
from stresswave.control.orders import Refusal
from stresswave.control.wearers import wearer_id
from stresswave.decision.profiles import DamagedProfile, load_profile, profile_path
from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.model.bundle import bundle_id
from stresswave.recorder.folder import Folder
from stresswave.recorder.series import Piece, Series
from stresswave.recordings import read
from stresswave.runtime.settings import settings_damage
from stresswave.stream import SampleBlock

WHEN = "2026-12-18T10:15:02.120Z"
KEY = PrivateKey(bytes(range(32)))
CHANGES = {
    "deploy": lambda pipeline: pipeline.install(C, ("key", 2)),
    "rollback": lambda pipeline: pipeline.roll_back(bundle_id(B)),
    "wearer": lambda pipeline: pipeline.set_wearer("Bo"),
    "check": lambda pipeline: pipeline.store_check("Ada", bundle_id(B), 0.8, WHEN),
    "baseline": lambda pipeline: (feed(pipeline, 2), pipeline.retake_baseline(), feed(pipeline, 8)),
}


def running(folder):
    return started(folder, baseline_s=4)


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """The state folder of a device that Ada wears, with her model and baseline."""
    pipeline = running(folder := tmp_path_factory.mktemp("state"))
    pipeline.set_wearer("Ada")
    feed(pipeline, 6)
    pipeline.install(B, ("key", 1))
    return folder


def after_restart(folder):
    pipeline = running(folder)
    assert not [problem for problem in pipeline.problems if "damaged" in problem]
    profile = load_profile(folder / "devices" / "pi-1", wearer_id("Ada"))
    baseline = profile and [window.end for window in profile.windows]
    return (
        pipeline.wearer,
        pipeline.model_id,
        pipeline.store.last_counter(["key"]),
        pipeline.check(),
        baseline,
    )


def survivors(trees, folder, look):
    return [look(restore(tree, folder / str(number))) for number, tree in enumerate(trees)]


@pytest.mark.parametrize("change", CHANGES)
def test_a_power_cut_leaves_the_old_state_or_the_new_and_after_the_answer_the_new(tmp_path, used, change):
    old, pipeline = after_restart(used), running(state := copy(used, tmp_path / "state"))
    with PowerCuts(state) as cuts:
        CHANGES[change](pipeline)
    assert (new := after_restart(state)) != old
    during = survivors(cuts.during, tmp_path / "during", after_restart)
    assert old in during
    assert all(each in (old, new) for each in during)
    assert all(each == new for each in survivors(cuts.after, tmp_path / "after", after_restart))


def test_the_first_deployment_outlasts_a_power_cut_and_a_cut_one_is_no_lost_ledger(tmp_path):
    (state := tmp_path / "state").mkdir()
    pipeline = started(state)
    with PowerCuts(state) as cuts:
        deploy(pipeline, B)
    assert not any(
        survivors(cuts.during, tmp_path / "during", lambda each: started(each).store.counters_lost)
    )
    assert set(survivors(cuts.after, tmp_path / "after", lambda each: started(each).model_id)) == {
        bundle_id(B)
    }


def test_what_was_erased_does_not_come_back_after_a_power_cut(tmp_path, used):
    pipeline = running(state := copy(used, tmp_path / "state"))
    with PowerCuts(state) as cuts:
        pipeline.erase_wearer("Ada")
    for tree in cuts.after:
        assert not [word for word in ("Ada", wearer_id("Ada"), bundle_id(B)) if word in str(tree)]


@pytest.mark.parametrize("change", CHANGES)
def test_each_call_to_the_disk_may_fail(tmp_path, used, change):
    old = after_restart(used)
    CHANGES[change](running(state := copy(used, tmp_path / "whole")))
    new = after_restart(state)
    for number in count():
        pipeline, expected = running(state := copy(used, tmp_path / str(number))), new
        with failing_call(number, (errno.ENOSPC, errno.EIO, errno.EROFS)[number % 3]) as failed:
            try:
                CHANGES[change](pipeline)
            except (OSError, Refusal):
                expected = old
        if not failed:
            break
        assert pipeline.problems or after_restart(copy(state, tmp_path / f"{number}-now")) in (old, new)
        assert feed(pipeline, 2)[0][1] == expected[1]
        pipeline.save_again()
        assert after_restart(state) == expected
        assert "cannot be saved" not in str(pipeline.problems)
    assert number > 5


def test_an_erasure_that_the_disk_spoils_is_not_reported_as_done(tmp_path, used):
    for number in count():
        pipeline = running(state := copy(used, tmp_path / str(number)))
        with suppress(OSError), failing_call(number, errno.EIO) as failed:
            pipeline.erase_wearer("Ada")
            assert not [*state.rglob("*.swm"), *state.rglob("*.profile")]
            assert not any(b"Ada" in path.read_bytes() for path in state.rglob("ledger*"))
        if not failed:
            break
        pipeline.erase_wearer("Ada")
        assert after_restart(state)[:2] == (None, bundle_id(A))


@pytest.mark.parametrize("pattern", ["ledger.json", "ledger-copy.json", "*.swm", "*.profile"])
def test_it_carries_on_with_any_damage_to_a_file_and_keeps_the_file(tmp_path, used, pattern):
    for number, data in enumerate(damaged(next(used.rglob(pattern)).read_bytes())):
        next((state := copy(used, tmp_path / str(number))).rglob(pattern)).write_bytes(data)
        pipeline = running(state)
        assert (pipeline.wearer, pipeline.store.last_counter(["key"])) == ("Ada", 1)
        assert pipeline.model_id == bundle_id(A if pattern == "*.swm" else B)
        assert calibrating(pipeline, 6) == (2 if pattern == "*.profile" else 0)
        assert "damaged" in pipeline.problems[0]
        assert data in [path.read_bytes() for path in state.rglob("*") if path.is_file()]


def test_any_bit_of_a_profiles_frame_may_flip(tmp_path, used):
    data = next(used.rglob("*.profile")).read_bytes()
    (path := profile_path(tmp_path, "ada")).parent.mkdir()
    for at in [*range(60), *range(len(data) - 140, len(data))]:
        for mask in (1, 8, 128):
            path.write_bytes(data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :])
            with suppress(DamagedProfile):
                assert len(load_profile(tmp_path, "ada").windows) == 2


def test_a_wearer_is_switched_even_if_that_cannot_be_saved(tmp_path, used):
    pipeline = running(copy(used, tmp_path / "state"))
    with failing_call(0, errno.EROFS):
        assert pipeline.set_wearer("Bo")["model"] == bundle_id(A)
    assert "earlier wearer" in pipeline.problems[0]


def keys_in(folder):
    trusted = TrustedKeys([folder])
    private = (folder / "signing.key").exists() and load_private_key(folder / "signing.key") == KEY
    return private, bool(trusted.read()), tuple(trusted.problems)


def test_keys_are_whole_or_absent_after_a_failed_write_or_a_power_cut(tmp_path):
    (folder := tmp_path / "keys").mkdir()
    with PowerCuts(folder) as cuts:
        KEY.save(folder / "signing.key")
    found = set(survivors(cuts.during, tmp_path / "during", keys_in))
    for number in count():
        (folder := tmp_path / str(number)).mkdir()
        with suppress(OSError), failing_call(number) as failed:
            KEY.save(folder / "signing.key")
        found.add(keys_in(folder))
        if not failed:
            break
    assert found == {(False, False, ()), (True, False, ()), (True, True, ())}
    assert set(survivors(cuts.after, tmp_path / "after", keys_in)) == {(True, True, ())}


@pytest.mark.parametrize("name", ["signing.pub", ""], ids=["file", "folder"])
def test_a_damaged_key_turns_remote_control_off_until_it_is_replaced(tmp_path, name):
    KEY.public.save(path := tmp_path / "signing.pub")
    for data in damaged(path.read_bytes(), n_flips=0):
        path.write_bytes(data)
        keys = TrustedKeys([tmp_path / name], despite_damage=True)
        assert keys.read() == {}
        assert "signing.pub is damaged" in keys.problems[0]
        KEY.public.save(path)
        assert (list(keys.read()), keys.problems) == ([KEY.public.id], [])


SETTINGS = (
    'source = "simulated"\nchannels = ["Fp1", "Fp2"]\ndevice_id = "pi-1"\nmqtt = "mqtt://localhost:1883"\n'
)


def test_damaged_settings_are_an_error_or_a_problem_that_names_the_file(tmp_path):
    path = tmp_path / "pi.toml"
    for encoding in ("utf-8", "utf-16", "utf-32"):
        path.write_text(SETTINGS, encoding)
        assert settings_damage(path) is None
    for data in damaged(SETTINGS.encode(), n_flips=0):
        path.write_bytes(data)
        try:
            load_settings(path)
            said = settings_damage(path)
        except InputError as error:
            said = str(error)
        assert "pi.toml" in said


def replacements(tmp_path):
    """What a power cut may leave of a file that is being replaced, and what after."""
    (folder := tmp_path / "settings").mkdir()
    (folder / "pi.toml").write_bytes(b"old")
    with PowerCuts(folder) as cuts:
        write_atomically(folder / "pi.toml", b"new")
    return {tree["pi.toml"] for tree in cuts.during}, {tree["pi.toml"] for tree in cuts.after}


def test_a_replaced_file_is_the_old_or_the_new(tmp_path):
    assert replacements(tmp_path) == ({b"old", b"new"}, {b"new"})


@pytest.mark.parametrize(
    ("is_kind", "left"), [(stat.S_ISREG, b""), (stat.S_ISDIR, b"old")], ids=["file", "folder"]
)
def test_the_rig_notices_a_missing_fsync(tmp_path, monkeypatch, is_kind, left):
    class Forgetful:
        def __getattr__(self, name):
            return getattr(os, name)

        def fsync(self, descriptor):
            if not is_kind(os.fstat(descriptor).st_mode):
                os.fsync(descriptor)

    monkeypatch.setattr("stresswave.files.os", Forgetful())
    assert left in replacements(tmp_path)[1]


SIGNAL = SampleBlock.from_uv(noise(4))


def record(folder):
    """Two files of two seconds. It ends as the recorder does when the disk fails."""
    series = Series(Folder(folder, "pi-1", None), None, rotate_s=2)
    try:
        for second in range(4):
            block = replace(SIGNAL, counts=SIGNAL.counts[:, 250 * second : 250 * (second + 1)])
            series.add(Piece(INFO, second, block))
        series.finish()
    except (OSError, StresswaveError):
        series.abandon()


def seconds_recorded(folder):
    """Each file opens, and holds the true samples. A cut in its very first write may leave it empty."""
    files = [path for path in sorted(folder.glob("*.bdf")) if path.stat().st_size]
    signals = [[each.data for each in edfio.read_bdf(path).signals] for path in files]
    assert [read(path).duration_s * 250 for path in files] == [len(each[0]) for each in signals]
    joined = np.concatenate([np.zeros((5, 0)), *signals], axis=1)
    np.testing.assert_allclose(joined, noise(4)[:, : joined.shape[1]], atol=0.05)
    return joined.shape[1] / 250


@pytest.mark.filterwarnings("ignore:.*data records")
def test_a_recording_keeps_its_whole_seconds_through_a_failed_write_or_a_power_cut(tmp_path):
    (folder := tmp_path / "recordings").mkdir()
    with PowerCuts(folder) as cuts:
        record(folder)
    assert set(survivors(cuts.during, tmp_path / "during", seconds_recorded)) == {0, 1, 2, 3, 4}
    assert set(survivors(cuts.after, tmp_path / "after", seconds_recorded)) == {4}
    for number in count():
        (folder := tmp_path / str(number)).mkdir()
        with failing_call(number) as failed:
            record(folder)
        if not failed:
            break
        seconds_recorded(folder)
        assert all(path.stat().st_size for path in folder.iterdir())


def test_everything_is_saved_while_the_clock_says_1970(tmp_path, used, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 60.0)
    for name, change in CHANGES.items():
        change(running(state := copy(used, tmp_path / name)))
        assert after_restart(state) != after_restart(used)
