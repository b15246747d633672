"""`stresswave convert`."""

import argparse
import logging

from stresswave.cli import reading
from stresswave.errors import InputError
from stresswave.mqtt.payloads import printable
from stresswave.progress import progress
from stresswave.recorder.conversion import write_bdf, write_csv

_log = logging.getLogger(__name__)
_WRITERS = {".bdf": write_bdf, ".csv": write_csv}


def run(args: argparse.Namespace) -> int:
    write = _WRITERS.get(args.out.suffix.lower())
    if write is None:
        raise InputError(f"--out must end in .bdf or .csv, got {str(args.out)!r}.")
    reading.check_output(args.out, args.recording)
    if args.out.exists() and not args.overwrite:
        raise InputError(f"{args.out} exists. Choose another name, or add --overwrite.")
    recording = reading.open_recording(args)
    with progress(f"Writing {args.out.name}", recording.n_samples) as advance:
        write(recording, args.out, advance)
    if recording.signals:
        names = ", ".join(signal.name for signal in recording.signals)
        _log.info("note: Only the EEG is written, not %s. Keep the original.", printable(names))
    print(
        f"Wrote {args.out}: channels {len(recording.channels)}, {recording.sfreq:g} Hz, samples "
        f"{recording.n_samples:,}, gaps {len(recording.gaps):,}, annotations {len(recording.annotations):,}."
    )
    return 0
