"""Classifies a long recording and one a tenth as long, in each family of formats: peak memory and CPU time.

The signal is simulated: one minute of noise, repeated. The peer is MNE, only loading the long BDF.
"""

import argparse
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from stresswave.recorder import bdf
from stresswave.stream import UV_PER_COUNT, SampleBlock, StreamInfo

_CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_SFREQ = 250
_N_MINUTE = 60 * _SFREQ
_MINUTE_UV = np.random.default_rng(0).normal(0, 8, (len(_CHANNELS), _N_MINUTE))


def write_bdf(path: Path, minutes: int) -> None:
    layout = bdf.Layout(StreamInfo(_CHANNELS, _SFREQ, simulated=True), UV_PER_COUNT, 0)
    maker, block = bdf.RecordMaker(layout), SampleBlock.from_uv(_MINUTE_UV)
    with path.open("wb") as file:
        file.write(bdf.header(layout, datetime(2024, 1, 1), 60 * minutes))
        for _ in range(minutes):
            file.writelines(maker.add(block))


def write_gui_text(path: Path, minutes: int) -> None:
    values = [", ".join(f"{uv:.2f}" for uv in row) for row in _MINUTE_UV.T]
    with path.open("w") as file:
        file.write("%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n")
        file.writelines(
            f"{n % 256}, {values[n % _N_MINUTE]}, 0.0, 0.0, 0.0, {1_700_000_000_000 + n // 4 * 16}\n"
            for n in range(minutes * _N_MINUTE)
        )


def write_xdf(path: Path, minutes: int) -> None:
    labels = "".join(f"<channel><label>{name}</label></channel>" for name in _CHANNELS)
    header = (
        f"<info><name>simulated</name><type>EEG</type><channel_count>8</channel_count><nominal_srate>{_SFREQ}"
        f"</nominal_srate><channel_format>float32</channel_format><desc><channels>{labels}</channels></desc></info>"
    )
    samples = np.zeros(_N_MINUTE, [("stamp_bytes", "u1"), ("stamp", "<f8"), ("uv", "<f4", 8)])
    samples["stamp_bytes"], samples["uv"] = 8, _MINUTE_UV.T

    def chunk(tag: int, content: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    with path.open("wb") as file:
        file.write(b"XDF:" + chunk(2, header.encode()))
        for minute in range(minutes):
            samples["stamp"] = 100 + 60 * minute + np.arange(_N_MINUTE) / _SFREQ
            file.writelines(chunk(3, bytes([1, 125]) + part.tobytes()) for part in samples.reshape(-1, 125))


def write_sd_card(path: Path, minutes: int) -> None:
    counts = SampleBlock.from_uv(_MINUTE_UV).counts.T & 0xFFFFFF
    values = [",".join(f"{count:06X}" for count in row) for row in counts]
    with path.open("w") as file:
        file.write("%STOP AT\n00010C2B\n")
        file.writelines(f"{n % 256:02X},{values[n % _N_MINUTE]}\n" for n in range(minutes * _N_MINUTE))


def write_muse_lab(path: Path, minutes: int) -> None:
    """Four channels at 256 Hz, with rows of pulse between them."""
    values = [",".join(f"{uv:.2f}" for uv in row) for row in _MINUTE_UV[:4].T]
    with path.open("w") as file:
        file.write("timestamps,eeg_1,eeg_2,eeg_3,eeg_4,ppg_1\n")
        for n in range(minutes * 60 * 256):
            stamp = f"{1_700_000_000 + n / 256:.6f}"
            file.write(f"{stamp},{values[n % _N_MINUTE]},\n" + ("" if n % 4 else f"{stamp},,,,,{n % 97}\n"))


_WRITERS: dict[str, Callable[[Path, int], None]] = {
    "bdf": write_bdf,
    "txt": write_gui_text,
    "xdf": write_xdf,
    "sd": write_sd_card,
    "muse": write_muse_lab,
}


def measure(*arguments: str) -> tuple[int, float, float]:
    """Run Python. Returns the lines that it printed, its CPU seconds and its peak resident megabytes."""
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        n_lines = sum(1 for _ in process.stdout or ())
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return n_lines, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=480, help="of the long recording (default: 480)")
    parser.add_argument("--formats", nargs="+", choices=list(_WRITERS), default=list(_WRITERS))
    args = parser.parse_args()
    print(f"{'Format':<8}{'Minutes':>8}{'File MB':>9}{'CPU s':>8}{'Peak MB':>9}{'CPU ratio':>11}")
    for suffix in args.formats:
        with tempfile.TemporaryDirectory() as folder:
            path, first_s = Path(folder, f"long.{suffix}"), 0.0
            for minutes in (max(args.minutes // 10, 1), args.minutes):
                _WRITERS[suffix](path, minutes)
                n_windows, cpu_s, peak_mb = measure("-m", "stresswave", "classify", str(path), "--json")
                if n_windows != 30 * minutes:
                    raise SystemExit(f"{minutes} minutes of {suffix} gave {n_windows} windows.")
                first_s = first_s or cpu_s
                row = f"{suffix:<8}{minutes:>8}{path.stat().st_size / 1e6:>9.0f}{cpu_s:>8.1f}{peak_mb:>9.0f}"
                print(f"{row}{cpu_s / first_s:>11.1f}", flush=True)
            if suffix == "bdf":
                _, cpu_s, peak_mb = measure("-c", f"import mne; mne.io.read_raw({str(path)!r}, preload=True)")
                print(f"{'  MNE, loading only':<25}{cpu_s:>8.1f}{peak_mb:>9.0f}", flush=True)


if __name__ == "__main__":
    main()
