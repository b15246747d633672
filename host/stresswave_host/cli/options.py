"""Options that the commands which read a manifest share."""

import argparse
from pathlib import Path
from typing import Any

from stresswave.argument_types import channel_list, number
from stresswave.stream import MAX_SFREQ, MIN_SFREQ
from stresswave_host.datasets.manifest import Segment, read_manifest


def add_manifest_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=Path, metavar="MANIFEST", help="a table of path,subject,label")
    parser.add_argument(
        "--label-map", metavar="OWN=calm,..", help="your labels, such as rest=calm,maths=stress"
    )
    parser.add_argument(
        "--channels",
        type=channel_list,
        metavar="A,B,..",
        help="default: the recipe's own if the recordings have them, else all",
    )
    parser.add_argument(
        "--sfreq", type=number(MIN_SFREQ, MAX_SFREQ), metavar="HZ", help="for files with no rate"
    )
    parser.add_argument("--unit", help="V, mV or uV, for files with no unit or a wrong one")
    parser.add_argument("--stream", metavar="N", help="the stream of each XDF whose line names none")


def manifest_segments(args: argparse.Namespace) -> list[Segment]:
    return read_manifest(args.manifest, label_map=args.label_map, stream=args.stream)


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"channels": args.channels, "sfreq": args.sfreq, "unit": args.unit}
