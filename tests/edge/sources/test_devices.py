"""Each driver, over a pseudo-terminal with pyserial or over a private bus with bleak."""

import math
import os
from contextlib import closing

import numpy as np
import psutil
import pytest

from rigs import eeg, packets
from rigs.bluez import bluez, private_bus
from rigs.headsets import FakeGanglion, FakeMuse, athena_capture, ganglion_counts, muse_counts
from rigs.packets import timeline
from stresswave.errors import InputError
from stresswave.sources import LinkError, open_source
from stresswave.sources.cyton import driver as cyton
from stresswave.sources.muse import driver as muse
from stresswave.sources.transports.serial_port import explain_refusal, open_port
from stresswave_host.simulators import simulate
from stresswave_host.simulators.cyton import Cyton
from stresswave_host.simulators.dongle import Dongle


def take(spec, n_samples, **options):
    source, events = open_source(spec, retry=False, **options), []
    with closing(source.events()) as stream:
        while source.status().samples < n_samples:
            events.append(next(stream))
    return timeline(events, "samples_uv")[:, :n_samples], source.status()


@pytest.fixture
def daemon(monkeypatch):
    with bluez(monkeypatch) as running:
        yield running


@pytest.mark.parametrize(("gain", "offset_uv"), [(None, 60_000), (4, 900_000)])
def test_a_cyton_gives_the_microvolts_at_its_inputs(gain, offset_uv):
    samples_uv = eeg.noise(2) + offset_uv
    with simulate("cyton", samples_uv=samples_uv, speed=0) as simulator:
        received, status = take(simulator.source, 500, channels=eeg.FIVE, gain=gain)
    assert np.abs(received - samples_uv).max() < 0.1
    assert (status.info.channels, status.info.sfreq, status.info.simulated) == (eeg.FIVE, 250, False)


def test_a_daisy_gives_sixteen_channels_with_no_false_start_or_eight_at_the_full_rate():
    offsets_uv = 1000.0 * np.arange(1, 17)[:, None]
    with simulate("cyton-daisy", samples_uv=np.tile(offsets_uv, 100_000), speed=8) as simulator:
        received, status = take(simulator.source, 100)
        assert (len(status.info.channels), status.info.sfreq) == (16, 125)
        assert np.abs(received - offsets_uv).max() < 0.03
        assert take(simulator.source, 10, channels=eeg.FIVE)[1].info.sfreq == 250


def test_the_dongle_loses_what_follows_a_command_before_the_next_poll():
    board, now = Cyton(), [0.0]
    board.dongle = Dongle(lambda: now[0])
    for now[0], keys in [(0, b""), (0.001, b"6"), (0.013, b"b"), (0.2, b"")]:
        board.receive(keys)
    assert (board.streaming, board.dongle.lost) == (False, b"b")
    board.receive(b"b")
    assert board.streaming


@pytest.mark.parametrize("firmware", [1, 3])
def test_nothing_of_the_handshake_is_lost_in_the_dongle(monkeypatch, firmware):
    if firmware == 1:
        obey = Cyton._obey
        monkeypatch.setattr(Cyton, "_obey", lambda *args: obey(*args).replace("Firmware: v3.1.2", ""))
    with simulate("cyton", samples_uv=np.full((8, 5000), 500.0), speed=10) as simulator:
        received, status = take(simulator.source, 50, channels=["Fp1", "unused2", "Pz"], gain=12)
        assert simulator.firmware.dongle.lost == b""
        assert simulator.firmware._on[:8].tolist() == [True, False, True, *[False] * 5]
    assert (status.info.channels, status.reconnects) == (("Fp1", "Pz"), 0)
    assert received == pytest.approx(500, abs=0.1)


def test_unwired_inputs_are_named_with_the_channels_that_work(caplog):
    samples_uv = np.vstack([eeg.noise(8, 250, 3), np.full((5, 2000), -200_000)])
    samples_uv[1] = -200_000
    with simulate("cyton", samples_uv=samples_uv, speed=0) as simulator:
        take(simulator.source, 1500)
    (warning,) = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert warning.endswith("--channels Fp1,unused2,C3")


@pytest.mark.parametrize(("device", "n"), [("cyton", 2), ("cyton-daisy", 9)])
def test_a_cyton_measures_impedance_and_then_turns_the_current_off(device, n):
    with simulate(device, speed=30) as simulator:
        simulator.firmware.impedance_ohms[:] = [80_000, 1e9, *[4000] * 14]
        received, status = take(simulator.source, 250, channels=cyton.SITES[:n], impedance=True)
    expected = [80_000, math.inf, *[4000] * 14][:n]
    assert list(status.impedance_ohms.values()) == pytest.approx(expected, abs=500)
    assert np.abs(received).max() < 100
    assert status.info.simulated


def test_more_channels_than_a_cyton_has_is_an_input_error():
    with simulate("cyton") as simulator, pytest.raises(InputError, match="reports no Daisy"):
        take(simulator.source, 1, channels=cyton.SITES[:9])


def test_a_port_that_is_busy_silent_or_no_port(tmp_path, monkeypatch):
    monkeypatch.setattr(cyton, "_RESET_S", 0.2)
    master, slave = os.openpty()
    with open(master), open(slave):
        spec = f"cyton:{os.ttyname(slave)}"
        with open_port(os.ttyname(slave), 9600, "x"), pytest.raises(LinkError, match="in use by another"):
            take(spec, 1)
        with pytest.raises(LinkError, match="Check that this is its dongle's port"):
            take(spec, 1)
    (tmp_path / "rest.edf").touch()
    with pytest.raises(LinkError, match="not a serial port"):
        take(f"cyton:{tmp_path}/rest.edf", 1)
    assert "usermod -aG dialout" in explain_refusal("/dev/ttyUSB9", "x", PermissionError(13, ""))


def test_a_thinkgear():
    samples_uv = 100 * np.sin(2 * np.pi * 10 * np.arange(2048) / 512)[None]
    with simulate("thinkgear", samples_uv=samples_uv + 30_000, speed=0) as simulator:
        received, status = take(simulator.source, 2048)
    assert np.abs(received - samples_uv).max() < 2.5
    assert (status.info.channels, status.samples_lost) == (("Fp1",), 0)
    with simulate("thinkgear") as simulator:
        assert take(simulator.source, 1)[1].info.simulated


@pytest.mark.parametrize(("version", "encode"), [("2.0.1", packets.ganglion2), ("3.0.2", packets.ganglion3)])
def test_a_ganglion_of_either_firmware(daemon, version, encode):
    counts = ganglion_counts(4)
    ganglion = daemon.add(FakeGanglion(version, encode(counts), speed=5))
    received, status = take("ganglion:7c3e", 500, channels=["Fp1", "Fp2"], impedance=True)
    assert np.abs(np.delete(received - counts[:2, :500] * 0.00186995, [200, 401], axis=1)).max() < 0.13
    assert status.impedance_ohms == {"Fp1": 5000, "Fp2": 12000}
    assert b"".join(ganglion.writes) == b"sN!@34zZbs"
    assert not ganglion.connected


@pytest.mark.parametrize(
    ("name", "extra", "preset"),
    [("Muse-1A2B", [0x0B], "p21"), ("Muse-1A2B", [0x0B, 0x10], "p51"), ("MuseS-1A2B", [0x0B, 0x10], "p61")],
)
def test_each_muse_gets_its_preset_and_is_kept_alive(daemon, monkeypatch, name, extra, preset):
    monkeypatch.setattr(muse, "KEEP_ALIVE_S", 0.0)
    daemon.add(FakeMuse("Muse-FFFF"))
    headband = daemon.add(FakeMuse(name, extra=extra, speed=4))
    received, status = take("muse:1a2b", 500, channels=["AF8", "TP9"])
    assert np.array_equal(received, muse_counts(120)[[2, 0], :500] * 0.48828125)
    assert headband.commands[:5] == ["h", preset, "s", "d", "k"]
    assert (headband.commands[-1], status.battery_percent) == ("h", 73)


@pytest.mark.parametrize("sensors", [range(3, 8), [0x13, 0x14]])
def test_the_pulse_sensor_can_be_left_off(daemon, sensors):
    script = athena_capture() if 0x13 in sensors else None
    headband = daemon.add(FakeMuse("MuseS-1A2B", script, sensors=sensors, mtu=247))
    take("muse", 12, pulse=False)
    assert [command for command in headband.commands if command.startswith("p")] == ["p21"]


def test_an_athena_is_told_from_its_characteristics(daemon):
    headband = daemon.add(FakeMuse("MuseS-77AA", athena_capture(), sensors=[0x13, 0x14], extra=[], mtu=247))
    _, status = take("muse", 600)
    assert (status.info.device, status.samples_lost) == ("Muse S Athena", 0)
    assert headband.commands[:9] == ["v6", "s", "h", "p1041", "s", "dc001", "dc001", "L1", "s"]
    assert np.diff(headband.written_at[:6]).min() > 0.19


def test_a_muse_that_a_killed_process_left_connected_is_found(daemon):
    headband = daemon.add(FakeMuse())
    daemon.soon(daemon.set_connected, headband, True)
    assert take("muse:Muse-1A2B", 12)[1].link == "up"


def test_reconnecting_leaks_nothing_and_never_takes_a_neighbours_muse(daemon):
    ours, theirs = daemon.add(FakeMuse(speed=2)), FakeMuse("Muse-FFFF")
    source, descriptors = open_source("muse"), {}
    with closing(source.events()) as events:
        for _ in events:
            status = source.status()
            if status.link == "up" and status.reconnects not in descriptors:
                descriptors[status.reconnects] = psutil.Process().num_fds()
                if status.reconnects == 3:
                    break
                if not status.reconnects:
                    daemon.add(theirs, first=True)
                ours.drop()
    assert (ours.n_connections, theirs.n_connections) == (4, 0)
    assert descriptors[3] <= descriptors[1]


def test_each_lack_of_bluetooth_has_its_fix(monkeypatch, tmp_path):
    def refused(words):
        with pytest.raises(LinkError, match=words):
            take("muse", 1)

    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    refused("service is not running")
    with private_bus(monkeypatch):
        refused("service is not running")
    with bluez(monkeypatch, adapter=False):
        refused("no Bluetooth Low Energy adapter")
    with bluez(monkeypatch) as daemon:
        monkeypatch.setattr("stresswave.sources.transports.ble._SCAN_S", 0.2)
        refused("Cannot find the Muse")
        daemon.powered = False
        refused("rfkill unblock")
