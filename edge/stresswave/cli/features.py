"""`stresswave features`."""

import argparse
import csv
import sys
from contextlib import nullcontext

from stresswave.api.feature_sets import default_channels, named_features
from stresswave.api.replay import check_length, windows
from stresswave.cli import reading
from stresswave.recorder.conversion import replacing_text
from stresswave.signal import quality
from stresswave.tables import safe_cell


def run(args: argparse.Namespace) -> int:
    features = named_features(args.recipe)
    if args.out:
        reading.check_output(args.out, args.recording)
    recording = reading.open_recording(args)
    check_length(recording)
    plan = features.plan(default_channels(recording.channels, features, picked=args.channels is not None))
    found = windows(recording, channels=plan.channels, hop_s=args.hop, settings=features.signal)
    with replacing_text(args.out) if args.out else nullcontext(sys.stdout) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["t", "usable", *map(safe_cell, plan.names)])
        for window in reading.with_progress(found, recording, "Measuring"):
            is_lost = quality.LOST in window.quality
            values = [""] * len(plan.features) if is_lost else [f"{v:.9g}" for v in plan(window.samples)]
            writer.writerow([round(window.t, 4), int(all(window.usable)), *values])
    return 0
