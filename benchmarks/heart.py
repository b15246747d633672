"""The heart's figures in the manual: the beat detectors beside NeuroKit2, and what they add to `run`.

python benchmarks/heart.py [beats] [cpu] [--data FOLDER]

FOLDER holds eegmat/ and stress-predict/. `cpu` needs Linux, and takes about two minutes.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import neurokit2
import numpy as np
from numpy.typing import NDArray

from parts import run_parts
from stresswave.heart import HeartReading, HeartReport, RateMeter
from stresswave.heart.rate import SPAN_S
from stresswave.recordings import Recording, read
from stresswave.sources.file.heart import heart_reports, heart_signal
from stresswave_host.simulators import simulate

DEVELOPED_ON = {
    *(f"Subject{number:02}" for number in (0, 1, 3, 4, 6, 7, 9, 10, 12, 13, 31)),
    *(f"S{number:02}" for number in range(2, 6)),
}
"""The people whose recordings were looked at while the detectors were written. They are not scored."""

_FIVE = "Fp1,Fp2,T3,T4,Pz"
_PADDING_S = 2.0
"""The flat end of each eegmat file."""
_DELAY_S = 0.5
_Times = NDArray[np.float64]


def beats(data: Path) -> None:
    ecgs = [read(path) for path in sorted(data.glob("eegmat/*.edf")) if path.name[:9] not in DEVELOPED_ON]
    wrists = [read(path) for path in sorted(data.glob("stress-predict/S*")) if path.name not in DEVELOPED_ON]
    print(
        "| Signal | Recordings | Its beats that we find | Ours that it finds | Our clean ones | CPU ratio |"
    )
    rows = [
        _compare(ecgs, "ecg", _r_peaks, lead_s=0.0, tolerance_s=0.075),
        # We mark a pulse's rise. NeuroKit2 marks its top, which at the wrist is flat and up to 0.45 s later.
        _compare(wrists, "pulse", _pulse_tops, lead_s=0.225, tolerance_s=0.225),
    ]
    print("| Signal | Against | Qualities | Windows compared | Mean error, bpm | Over 5 bpm |")
    (ecg, r_peaks), (pulse, tops) = rows
    _rates("ecg", "NeuroKit2", ecg, list(map(_with_intervals, r_peaks)))
    _rates("pulse", "NeuroKit2", pulse, list(map(_with_intervals, tops)))
    saved = [each.beat_intervals for each in wrists if each.beat_intervals is not None]
    _rates("pulse", "the wristband's own beats", pulse, saved)
    errors = [
        abs(theirs - own)
        for reports, its, band in zip(pulse, map(_with_intervals, tops), saved, strict=True)
        for t, reading in _readings(reports)
        if reading.bpm and (theirs := _rate(its, t)) and (own := _rate(band, t))
    ]
    print(f"NeuroKit2 is {np.mean(errors):.2f} bpm from the wristband in {len(errors)} of those windows.")


def _with_intervals(beats_s: _Times) -> _Times:
    return np.column_stack([beats_s[1:], np.diff(beats_s)])


def _rate(beats: _Times, t: float) -> float | None:
    """Over the time that our rate covers. `beats` has rows of a beat's time and the interval before it."""
    lengths_s = beats[(beats[:, 0] > t - _DELAY_S - SPAN_S) & (beats[:, 0] <= t - _DELAY_S), 1]
    return float(60 / lengths_s.mean()) if lengths_s.sum() > 0.75 * SPAN_S else None


def _r_peaks(samples: _Times, sfreq: int) -> _Times:
    found = neurokit2.ecg_peaks(neurokit2.ecg_clean(samples, sfreq), sfreq)[1]
    return np.asarray(found["ECG_R_Peaks"], np.float64) / sfreq


def _pulse_tops(samples: _Times, sfreq: int) -> _Times:
    found = neurokit2.ppg_findpeaks(neurokit2.ppg_clean(samples, sfreq), sfreq)
    return np.asarray(found["PPG_Peaks"], np.float64) / sfreq


def _compare(
    recordings: Sequence[Recording],
    sensor: str,
    peer: Callable[[_Times, int], _Times],
    *,
    lead_s: float,
    tolerance_s: float,
) -> tuple[list[list[HeartReport]], list[_Times]]:
    signals = [heart_signal(each, sensor) for each in recordings]
    started = time.process_time()
    ours = [list(heart_reports(each, sensor)) for each in recordings]
    between = time.process_time()
    theirs = [peer(each.samples(), round(each.sfreq)) + each.start_s - lead_s for each in signals]
    ratio = (between - started) / (time.process_time() - between)
    found, confirmed, clean = [], [], []
    for recording, reports, its in zip(recordings, ours, theirs, strict=True):
        end_s = recording.duration_s - _PADDING_S
        reports[:] = [report for report in reports if report.t <= end_s]
        own = np.array([beat for report in reports for beat in report.beats])
        found.append(
            _is_near(its[(its > _DELAY_S) & (its < reports[-1].t - _DELAY_S)], own[:, 0], tolerance_s)
        )
        confirmed.append(_is_near(own[:, 0], its, tolerance_s))
        clean.append(confirmed[-1][own[:, 1] > 0])
    shares = " | ".join(f"{np.concatenate(each).mean():.1%}" for each in (found, confirmed, clean))
    print(f"| {sensor} | {len(recordings)} | {shares} | {ratio:.1f} |", flush=True)
    return ours, theirs


def _is_near(times_s: _Times, others_s: _Times, tolerance_s: float) -> NDArray[np.bool_]:
    return np.searchsorted(others_s, times_s - tolerance_s) < np.searchsorted(others_s, times_s + tolerance_s)


def _rates(sensor: str, peer: str, ours: Sequence[list[HeartReport]], theirs: Sequence[_Times]) -> None:
    qualities: Counter[str] = Counter()
    errors = []
    for reports, its in zip(ours, theirs, strict=True):
        for t, reading in _readings(reports):
            qualities[reading.quality] += 1
            if reading.bpm and (rate := _rate(its, t)):
                errors.append(abs(reading.bpm - rate))
    words = ", ".join(f"{word} {n / qualities.total():.1%}" for word, n in qualities.most_common())
    large = np.mean(np.array(errors) > 5)
    print(f"| {sensor} | {peer} | {words} | {len(errors)} | {np.mean(errors):.2f} | {large:.1%} |")


def _readings(reports: list[HeartReport]) -> list[tuple[int, HeartReading]]:
    meter = RateMeter()
    for report in reports:
        meter.add(report)
    return [(t, meter.reading(t)) for t in range(round(SPAN_S), int(reports[-1].t) + 1, 2)]


def cpu(data: Path) -> None:
    print("| A simulated Cyton | CPU ms for a second of signal | With --heart ecg | Added |")
    for name, speed, seconds in (("in real time", 1, 80), ("as fast as it is read", 0, 3000)):
        with ThreadPoolExecutor() as pool:
            runs = [pool.submit(_run_ms, data, heart, speed, seconds) for heart in (False, True)]
            plain, with_heart = (run.result() for run in runs)
        print(f"| {name} | {plain:.2f} | {with_heart:.2f} | {with_heart / plain - 1:.0%} |", flush=True)


def _run_ms(data: Path, heart: bool, speed: float, seconds: float) -> float:
    """The CPU time of `run` for each second of signal, once it has its baseline."""
    channels = _FIVE + ",ECG" * heart
    recording = data / "eegmat" / "Subject00_1.edf"
    with ExitStack() as stack:
        cyton = simulate("cyton", recording, channels=channels.split(","), speed=speed, loop=True)
        flags = [
            "--source",
            stack.enter_context(cyton).source,
            "--channels",
            channels,
            *["--heart", "ecg"] * heart,
        ]
        flags += [
            "--baseline-seconds",
            "20",
            "--state-dir",
            stack.enter_context(tempfile.TemporaryDirectory()),
        ]
        command = [sys.executable, "-m", "stresswave", "run", "--json", *flags]
        process = stack.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        )
        stack.callback(process.terminate)
        first = None
        for line in process.stdout or ():
            if (t := json.loads(line)["t"]) >= 24 and first is None:
                first = t, _cpu_ms(process.pid)
            if first is not None and t >= seconds:
                return float((_cpu_ms(process.pid) - first[1]) / (t - first[0]))
    raise SystemExit("`run` ended early. Run it by hand to see why.")


def _cpu_ms(pid: int) -> float:
    """From the scheduler, since the usual counters step by 10 ms."""
    return (
        sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e6
    )


def main() -> None:
    parts = {"beats": beats, "cpu": cpu}
    run_parts(parts, __doc__)


if __name__ == "__main__":
    main()
