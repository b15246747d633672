"""The table of simulated devices, and wiring a signal to one."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from stresswave.channels import site_key
from stresswave.errors import InputError
from stresswave.recordings import Recording, read
from stresswave.sources.core.wiring import check_inputs, is_ecg
from stresswave.sources.cyton import driver as cyton
from stresswave.sources.file.heart import heart_signal
from stresswave.sources.simulated.heart import synthetic_inputs
from stresswave.sources.simulated.synthetic import stress_level
from stresswave.stream import Gap, SampleBlock
from stresswave_host.simulators import board
from stresswave_host.simulators.cyton import Cyton
from stresswave_host.simulators.ecg import with_ecg
from stresswave_host.simulators.firmware import Firmware, Samples
from stresswave_host.simulators.playback import Playback, resampled
from stresswave_host.simulators.terminal import Simulator
from stresswave_host.simulators.thinkgear import ThinkGear


@dataclass(frozen=True)
class Device:
    """`kind` is the source that reads it, and `sites` are its inputs' usual electrodes.

    `firmware` is told whether the signal is synthetic.
    """

    kind: str
    firmware: Callable[[bool], Firmware]
    sites: tuple[str, ...]


DEVICES = {
    "cyton": Device("cyton", lambda synthetic: Cyton(synthetic=synthetic), cyton.SITES[:8]),
    "cyton-daisy": Device("cyton", lambda synthetic: Cyton(daisy=True, synthetic=synthetic), cyton.SITES),
    "thinkgear": Device("thinkgear", lambda synthetic: ThinkGear(synthetic=synthetic), ("Fp1",)),
    "board": Device("board", lambda synthetic: board.Board(synthetic=synthetic), board.SITES),
}


def simulate(
    device: str,
    recording: str | os.PathLike[str] | None = None,
    *,
    channels: Sequence[str] | None = None,
    speed: float = 1.0,
    link: Path | None = None,
    loop: bool = False,
    sfreq: float | None = None,
    unit: str | None = None,
    level: Callable[[float], float] | None = None,
    seed: int = 0,
    samples_uv: ArrayLike | None = None,
) -> Simulator:
    """A simulator, to be used in a `with` block.

    It plays `recording`, or `samples_uv` shaped (n_channels, n_times) at `sfreq`, or else synthetic EEG whose
    stress at each time is `level(t)`. `channels` go on the inputs in order; `ECG` among them is the
    recording's ECG, or a synthetic one. A `speed` of 0 is as fast as the reader takes it. `link` is a
    symbolic link to create, which gives the port a steady name.
    """
    if device not in DEVICES:
        raise InputError(f"device must be one of {', '.join(DEVICES)}, got {device!r}.")
    sites, firmware = (
        DEVICES[device].sites,
        DEVICES[device].firmware(recording is None and samples_uv is None),
    )
    names = tuple(channels or sites)
    check_inputs(names, needs_eeg=recording is not None)
    pieces: Iterable[Samples | Gap]
    if recording is not None:
        opened = _open(recording, channels, sites, sfreq, unit)
        ecg_inputs = {row: name for row, name in enumerate(channels or ()) if is_ecg(name)}
        played = list(opened.info.channels)
        for row, name in ecg_inputs.items():
            played.insert(row, name)
            heart_signal(opened, "ecg")  # Refuses a recording that has none, before anything starts.
        names, pieces = tuple(played), _played(opened, firmware.sfreq, loop, list(ecg_inputs))
    elif samples_uv is not None:
        block = SampleBlock.from_uv(samples_uv)
        names = tuple(channels or sites[: len(np.asarray(samples_uv))])
        pieces = resampled([block], sfreq or firmware.sfreq, firmware.sfreq)
    else:
        blocks = synthetic_inputs(names, firmware.sfreq, level=level or stress_level, seed=seed)
        pieces = (block.samples_uv for block in blocks)
    if len(names) > len(sites):
        raise InputError(f"--channels names {len(names)} inputs, but {device} has {len(sites)}. Name fewer.")
    return Simulator(DEVICES[device].kind, firmware, Playback(pieces), names, speed=speed, link=link)


def _open(
    path: str | os.PathLike[str],
    channels: Sequence[str] | None,
    sites: Sequence[str],
    sfreq: float | None,
    unit: str | None,
) -> Recording:
    """With more channels than inputs and none chosen, the device's usual sites come first."""
    recording = read(path, channels=channels, sfreq=sfreq, unit=unit)
    present = recording.info.channels
    if channels or len(present) <= len(sites):
        return recording
    places = {site_key(site): place for place, site in enumerate(sites)}
    chosen = sorted(present, key=lambda name: places.get(site_key(name), len(sites)))[: len(sites)]
    return read(path, channels=chosen, sfreq=sfreq, unit=unit)


def _played(
    recording: Recording, to_sfreq: float, loop: bool, ecg_rows: list[int]
) -> Iterator[Samples | Gap]:
    while True:
        events = with_ecg(recording, ecg_rows) if ecg_rows else recording.events()
        yield from resampled(events, recording.sfreq, to_sfreq)
        if not loop:
            return
        yield Gap(round(0.1 * to_sfreq))  # The end does not run on into the start.
