"""`stresswave record`: an amplifier's signal as BDF+, with no model and no broker."""

import argparse
import json
import logging
import math
import os
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.heart import HeartReport
from stresswave.recorder import Recorder, recorder_from_args
from stresswave.runtime.stopping import stop_on_signals
from stresswave.sources import Source
from stresswave.sources.arguments import source_for_command
from stresswave.stream import Gap, SampleBlock, StreamInfo

_log = logging.getLogger(__name__)
_REPORT_EVERY_S = 10.0


def run(args: argparse.Namespace) -> int:
    source = source_for_command(args)
    folder, name = _destination(args.out)
    recorder = recorder_from_args(args, folder, device=source.status().kind, live=source.live)
    with stop_on_signals() as stop, closing(recorder):
        recorder.start(args.label, name=name)
        threading.Thread(target=_read_markers, args=(recorder,), name="markers", daemon=True).start()
        if sys.stderr.isatty():
            _log.info("Type a marker's text and press Enter. Ctrl-C ends the recording.")
        _record(source, recorder, args.seconds or math.inf, stop)

    saved, link = recorder.status(), source.status()
    paths = [str(folder / each) for each in saved.files if (folder / each).exists()]
    n_lost = link.samples_lost + link.samples_dropped + saved.samples_dropped
    if args.json:
        summary = {"files": paths, "seconds": round(recorder.t, 3), "samples_lost": n_lost}
        print(json.dumps({"schema": 1, **summary, "outage_s": round(link.outage_s, 3)}))
    elif paths:
        print(*paths, sep="\n")
    if saved.detail or not paths:
        raise StresswaveError(saved.detail or "Stopped before the first sample, so nothing was saved.")
    _log.info("Recorded %.0f s; %d samples lost, %.0f s without a link.", recorder.t, n_lost, link.outage_s)
    return 0


def _destination(out: Path) -> tuple[Path, str | None]:
    if out.suffix.lower() == ".bdf":
        if os.path.lexists(out):
            raise InputError(f"{out} exists already. Choose another name.")
        return out.parent, out.name
    if out.suffix.lower() in (".edf", ".csv", ".txt", ".xdf", ".fif") and not out.is_dir():
        raise InputError(
            f"Recordings are BDF+. Use {out.with_suffix('.bdf')}; `stresswave convert` makes CSV."
        )
    return out, None


def _record(source: Source, recorder: Recorder, seconds: float, stop: threading.Event) -> None:
    sfreq, reported_at = 0.0, time.monotonic()
    with closing(source.events_with_heart(stop)) as events:
        for event in events:
            if isinstance(event, StreamInfo):
                sfreq = event.sfreq
            elif seconds < math.inf and not isinstance(event, HeartReport):
                event = _shortened(event, round((seconds - recorder.t) * sfreq))
            recorder.feed(event)
            if not recorder.recording or (seconds - recorder.t) * sfreq <= 0.5:
                return
            if time.monotonic() - reported_at >= _REPORT_EVERY_S:
                reported_at = time.monotonic()
                _log.info("%d:%02d recorded.", *divmod(round(recorder.t), 60))


def _shortened(event: SampleBlock | Gap, n_samples: int) -> SampleBlock | Gap:
    if isinstance(event, Gap):
        return Gap(min(event.n_samples, n_samples))
    block = event.with_ecg()
    return replace(block, counts=block.counts[:, :n_samples])


def _read_markers(recorder: Recorder) -> None:
    # Unbuffered, since Python cannot shut down while a thread holds the lock of sys.stdin.
    with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as lines:
        if lines.isatty() and os.name == "posix" and os.tcgetpgrp(0) != os.getpgrp():
            return  # Reading the terminal would stop a job in the background.
        for line in iter(lambda: lines.readline(4096), b""):
            text, t = line.decode(errors="replace").strip() or "marker", recorder.t
            try:
                recorder.mark(text, t)
            except StresswaveError as error:
                _log.warning("%s", error)
            else:
                _log.info("Marked %r at %.2f s.", text, t)
