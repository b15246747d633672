import json
import subprocess
from contextlib import closing

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from scipy.signal import resample_poly

from rigs import eeg, needs
from rigs.cli import running, wait_for
from rigs.packets import n_lost, timeline
from stresswave.cli.main import main
from stresswave.recorder import Recorder
from stresswave.sources import open_source
from stresswave.stream import Gap, SampleBlock, StreamInfo
from stresswave_host.simulators import simulate
from stresswave_host.simulators.playback import resampled


def receive(spec, n_samples, **options):
    source, events = open_source(spec, retry=False, **options), []
    with closing(source.events()) as stream:
        while source.status().samples < n_samples:
            events.append(next(stream))
    return events


@pytest.mark.parametrize(
    ("device", "board"), [("cyton", "CYTON_BOARD"), ("cyton-daisy", "CYTON_DAISY_BOARD")]
)
def test_brainflow_reads_the_same_microvolts_as_we_do(device, board):
    recording, board_id = needs.data("eegmat/Subject00_2.edf"), BoardIds[board]
    with simulate(device, recording, speed=20) as simulator:
        ours = timeline(receive(simulator.source, 1000), "samples_uv")
    BoardShim.disable_board_logger()
    with simulate(device, recording, speed=20) as simulator:
        params = BrainFlowInputParams()
        params.serial_port = simulator.port
        peer = BoardShim(board_id, params)
        peer.prepare_session()
        try:
            peer.start_stream()
            wait_for(lambda: peer.get_board_data_count() >= 1000)
            theirs = peer.get_board_data()[BoardShim.get_eeg_channels(board_id)]
        finally:
            peer.release_session()
    np.testing.assert_allclose(ours[:, 1:1000], theirs[:, 1:1000], rtol=0, atol=1e-6)
    assert ours.std() > 5


@pytest.mark.parametrize(("sfreq", "up", "down"), [(500, 1, 2), (256, 125, 128), (128, 125, 64)])
def test_resampling_in_steps_equals_resampling_at_once_whatever_the_offset(sfreq, up, down):
    block = SampleBlock.from_uv(eeg.noise(33, sfreq, 2) + 60_000)
    pieces = [SampleBlock(counts) for counts in np.array_split(block.counts, 7, axis=1)]
    played = np.hstack(list(resampled(pieces, sfreq, 250)))
    expected = resample_poly(block.samples_uv - 60_000, up, down, axis=1) + 60_000
    np.testing.assert_allclose(played[:, 30:-30], expected[:, 30:-30], atol=0.02)


def test_a_recordings_gap_is_played_as_lost_packets_and_so_is_the_seam_of_a_loop(tmp_path):
    with closing(Recorder(tmp_path, live=False)) as recorder:
        path, block = tmp_path / recorder.start(), SampleBlock.from_uv(eeg.noise(1.9))
        for event in (StreamInfo(eeg.FIVE, 250), block, Gap(50), block):
            recorder.feed(event)
    with simulate("cyton", path, speed=0, loop=True) as simulator:
        missing = np.isnan(timeline(receive(simulator.source, 1200))[0, :1300])
    assert np.flatnonzero(missing).tolist() == [*range(475, 525), *range(1000, 1025)]


def test_the_command_plays_a_recording_to_its_end_and_cleans_up(tmp_path):
    link, recording = tmp_path / "port", needs.data("eegmat/Subject00_2.edf")
    flags = ["--channels", "Pz,Fp1", "--speed", 0, "--link", link, "--json"]
    with running("simulate", "cyton", recording, *flags, stdout=subprocess.PIPE) as process:
        facts = json.loads(process.stdout.readline())
        events = receive(facts["source"], 15_500, channels=facts["channels"])
        assert process.wait(60) == 0
    expected = resample_poly(eeg.eegmat("00_2", ("Pz", "Fp1")), 1, 2, axis=1)
    np.testing.assert_allclose(
        timeline(events, "samples_uv")[:, 20:14_000], expected[:, 20:14_000], atol=0.05
    )
    assert (n_lost(events), link.is_symlink()) == (0, False)


def test_bad_input_is_refused_and_no_file_is_replaced(tmp_path, capsys):
    (mine := tmp_path / "notes.txt").write_text("mine")
    for args, words in [
        (["cyton", "--link", mine], "exists already"),
        (["thinkgear", "--channels", "Fp1,Fp2"], "has 1"),
        (["cyton", mine], "notes.txt"),
    ]:
        assert main(["simulate", *map(str, args)]) == 2
        assert words in capsys.readouterr().err
    assert mine.read_text() == "mine"
