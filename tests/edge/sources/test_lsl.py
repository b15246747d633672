import math
import re
import secrets
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

from rigs import eeg
from rigs.cli import assert_refused, json_lines, running, stresswave, wait_for
from rigs.packets import n_lost, timeline
from stresswave.errors import InputError
from stresswave.runtime.lsl_output import StateOutlet
from stresswave.sources import LinkError, open_source
from stresswave.sources.lsl import driver as lsl
from stresswave.sources.lsl.decoder import ChunkDecoder
from stresswave.stream import StreamInfo

LOOPBACK = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
SessionID = %s
[log]
level = -3
"""


@pytest.fixture(scope="module")
def pylsl(tmp_path_factory):
    settings = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    settings.write_text(LOOPBACK % secrets.token_hex(8))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(settings))
        patch.setattr(lsl, "_LOOK_S", 0.6)
        yield lsl.load_pylsl()


def outlet(pylsl, labels, unit="microvolts", sfreq=250, source_id="amp"):
    info = pylsl.StreamInfo("Amp 1", "EEG", len(labels), sfreq, "double64", source_id)
    if any(labels):
        info.set_channel_labels(labels)
        info.set_channel_units([unit] * len(labels))
    return pylsl.StreamOutlet(info)


def test_a_stream_is_read_in_microvolts_with_its_gaps_and_found_again(pylsl):
    labels = ["Fp1", "Right AUX", "Pz"]
    sender, source = outlet(pylsl, labels, "millivolts"), open_source("lsl")
    samples_mv = np.random.default_rng(0).normal(0, 0.02, (1000, 3))
    with closing(source.events()) as events:
        assert next(events) == StreamInfo(("Fp1", "Pz"), 250, "LSL")
        seen = []
        for start, end in ((0, 600), (607, 1000)):
            sender.push_chunk(samples_mv[start:end], (100 + np.arange(start, end) / 250).tolist())
            while source.status().samples + source.status().samples_lost < end:
                seen.append(next(events))
        samples_mv[600:607] = np.nan
        np.testing.assert_allclose(timeline(seen, "samples_uv"), 1000 * samples_mv.T[[0, 2]], atol=0.02)

        del sender
        assert next(events).outage
        sender = outlet(pylsl, labels)
        next(event for event in events if isinstance(event, StreamInfo))
        assert (
            json_lines(stresswave("scan", "--lsl", "--seconds", 0, "--json"))[0]["found"][0]["source"]
            == "lsl:Amp 1"
        )

    del sender


def test_streams_that_cannot_be_used_are_explained(pylsl):
    def first(spec, **options):
        with closing(open_source(spec, **options).events()) as events:
            return next(events)

    sender = outlet(pylsl, ["", ""])
    with pytest.raises(InputError, match="Name them in order"):
        first("lsl")
    assert first("lsl:Amp 1", channels=["Fp1"]).channels == ("Fp1",)
    with pytest.raises(LinkError, match="no LSL stream named 'Other'"):
        first("lsl:Other", retry=False)
    del sender


def test_jitter_is_not_taken_for_loss_but_a_long_pause_is():
    random, decoder = np.random.default_rng(0), ChunkDecoder(250)
    stamps = np.arange(2000) / 250 + np.repeat(random.uniform(0, 0.08, 200), 10)
    stamps[1500:] += 2
    events = [e for at in range(0, 2000, 10) for e in decoder.feed(np.ones((1, 10)), stamps[at : at + 10])]
    assert n_lost(events) == pytest.approx(500, abs=20)


@pytest.mark.parametrize("share", [0.55, 0.75, 0.9])
@pytest.mark.parametrize("n_chunk", [1, 12, 50])
def test_a_stream_that_is_short_of_its_rate_shows_the_loss_and_leaves_no_whole_window(share, n_chunk):
    """As liblsl stamps a chunk: the last sample when it is pushed, and the others at the stated rate."""
    decoder, events = ChunkDecoder(250), []
    for at in range(n_chunk, 5000, n_chunk):
        events += decoder.feed(np.ones((1, n_chunk)), at / share / 250 - np.arange(n_chunk)[::-1] / 250)
    missing = np.isnan(timeline(events)[0])
    assert missing.mean() == pytest.approx(1 - share, abs=0.04)
    assert missing[: len(missing) // 500 * 500].reshape(-1, 500).sum(axis=1)[2 * (share > 0.8) :].min() > 13


def counted(arrivals_s):
    """The events of chunks of 25 whose stamps come from a counter."""
    decoder, stamps = ChunkDecoder(250), np.arange(25 * len(arrivals_s)).reshape(-1, 25) / 250
    chunks = zip(stamps, arrivals_s, strict=True)
    return [event for chunk, at in chunks for event in decoder.feed(np.ones((1, 25)), chunk, at)], decoder


@pytest.mark.parametrize("share", [0.55, 0.75])
def test_stamps_from_a_counter_do_not_hide_a_short_rate(share):
    events, decoder = counted(np.arange(600) / 10 / share)
    assert np.isnan(timeline(events)[0]).mean() == pytest.approx(1 - share, abs=0.03)
    assert decoder.share_delivered == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("stall_s", [0.3, 0.8, 3.0])
def test_a_network_that_holds_samples_up_loses_none(stall_s):
    sent_s = np.arange(3000) / 10
    arrivals_s = np.maximum(sent_s, sent_s // 7.3 * 7.3 + stall_s) + np.arange(3000) * 1e-6
    assert n_lost(counted(arrivals_s)[0]) == 0


def test_a_sender_that_pushes_long_chunks_has_no_outage(pylsl):
    sender, source = outlet(pylsl, ["Fp1"]), open_source("lsl")
    with closing(source.events()) as events:
        next(events)
        for at, values in enumerate(eeg.noise(4, 250, 1).reshape(2, 500, 1), 1):
            time.sleep(1.2 * (at - 1))
            sender.push_chunk(values, (9 + np.arange(500 * at - 500, 500 * at) / 250).tolist())
            while source.status().samples < 500 * at:
                next(events)
    assert (source.status().outage_s, source.status().samples_lost) == (0, 0)
    del sender


def test_a_stream_that_is_short_of_its_rate_is_told_so(pylsl):
    sender, source = outlet(pylsl, ["Fp1"]), open_source("lsl")
    with closing(source.events()) as events:
        next(events)
        for at, values in enumerate(eeg.noise(6, 250, 1).reshape(6, 250, 1), 1):
            sender.push_chunk(values, (9 + np.arange(250 * at - 250, 250 * at) / 250 / 0.75).tolist())
            while source.status().samples < 250 * at:
                next(events)
    assert re.search(r"delivers about 7\d % of the 250 Hz", source.status().notice)
    assert source.status().samples_lost > 300
    del sender


@pytest.mark.parametrize("share", [0.99, 1.0, 1.01, 8])
def test_a_clock_that_is_a_little_off_or_a_fast_replay_loses_nothing(share):
    random, decoder = np.random.default_rng(0), ChunkDecoder(250)
    stamps = np.arange(75_000).reshape(-1, 25) / share / 250 + random.uniform(0, 0.2, (3000, 1))
    assert sum(n_lost(decoder.feed(np.ones((1, 25)), chunk)) for chunk in stamps) == 0


@pytest.mark.parametrize("ids", [("anna", "ben"), ("", "")])
def test_another_wearers_stream_of_the_same_name_is_never_taken(pylsl, monkeypatch, ids):
    monkeypatch.setattr("stresswave.sources.lsl.choosing._RESTART_S", 0.0)
    ours, source = outlet(pylsl, ["Fp1"], source_id=ids[0]), open_source("lsl:Amp 1")
    with closing(source.events()) as events:
        next(events)
        theirs = outlet(pylsl, ["Pz"], source_id=ids[1])
        with pytest.raises(LinkError, match="lsl:anna or lsl:ben" if ids[0] else "source_id of its own"):
            next(open_source("lsl:Amp 1", retry=False).events())
        ours.push_sample([1.0])
        next(events)
        del ours
        for event in events:
            assert not isinstance(event, StreamInfo)
            if "never taken" in (source.status().link_detail or ""):
                break
        ours = outlet(pylsl, ["Fp1"], source_id=ids[0])
        assert next(event for event in events if isinstance(event, StreamInfo)).channels == ("Fp1",)
    del ours, theirs


@pytest.mark.parametrize(
    ("factor", "unit", "advice"),
    [(1e-6, None, "add --unit V"), (1 / 0.02235, None, "--unit 0.02235uV"), (1 / 0.02235, "0.02235uV", None)],
)
def test_a_stream_in_volts_or_counts_is_told_its_unit(pylsl, factor, unit, advice):
    sender, source = outlet(pylsl, ["Fp1", "Fp2"], ""), open_source("lsl", unit=unit)
    values = np.ascontiguousarray(4 * eeg.noise(4, 250, 2).T * factor)
    with closing(source.events()) as events:
        next(events)
        sender.push_chunk(np.rint(values) if factor > 1 else values, (np.arange(1000) / 250 + 9).tolist())
        seen = []
        while source.status().samples < 1000:
            seen.append(next(events))
    if advice:
        assert advice in source.status().notice
    else:
        assert source.status().notice is None
        np.testing.assert_allclose(timeline(seen, "samples_uv"), values.T / factor, atol=0.03)
    del sender


def test_a_streams_ecg_is_read_only_if_asked_for(pylsl):
    sender = outlet(pylsl, ["Fp1", "EKG"])
    for heart, ecg in ((None, ()), ("ecg", ("ECG",))):
        with closing(open_source("lsl", heart=heart).events()) as events:
            assert next(events) == StreamInfo(("Fp1",), 250, "LSL", ecg=ecg)
    del sender


def test_a_missing_liblsl_has_its_fix(monkeypatch, tmp_path):
    (tmp_path / "liblsl.so").write_text("for another processor")
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    assert_refused(stresswave("check", "--source", "lsl"), "liblsl", "PYLSL_LIB", "Raspberry Pi", code=1)


def test_a_state_with_no_model_has_no_probability(pylsl):
    with closing(StateOutlet("no-model")) as outlet:
        found = wait_for(lambda: pylsl.resolve_byprop("name", "Stresswave no-model", timeout=1))
        (inlet := pylsl.StreamInlet(found[0])).open_stream(30)
        outlet.push({"state": "uncertain", "t": 2.0, "p_stress": 0.5, "p_window": 0.5, "model": None})
        assert [math.isnan(value) for value in inlet.pull_sample(30)[0]] == [True, True, False, False]


def test_run_sends_its_states(pylsl):
    flags = [
        "--source",
        "simulated",
        "--speed",
        20,
        "--baseline-seconds",
        60,
        "--device-id",
        "pi",
        "--lsl-out",
    ]
    with running("run", *flags, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        numbers, changes = (
            pylsl.StreamInlet(wait_for(lambda name=name: pylsl.resolve_byprop("name", name, timeout=1))[0])
            for name in ("Stresswave pi", "Stresswave pi states")
        )
        changes.open_stream(30)
        assert numbers.info().get_channel_labels() == ["p_stress", "p_window", "state", "t"]
        while (sample := numbers.pull_sample(30)[0])[2] != 1:
            assert math.isnan(sample[0]) == (sample[2] == 3)
        assert sample[0] > 0.5
        wait_for(lambda: changes.pull_sample(1)[0] == ["stress"])
