"""The flags of `stresswave classify`."""

import argparse
from pathlib import Path

from stresswave.choices import MAX_BASELINE_S
from stresswave.cli.flags.shared import add_hop_argument, add_recording_arguments, picture_path
from stresswave.files import default_state_dir
from stresswave.flags.source import add_recorded_heart_argument
from stresswave.flags.types import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add_hop_argument(parser)
    add = parser.add_argument
    add("--model", metavar="FILE", help="a .swm file or a shipped model's name (default: the one that fits)")
    add(
        "--baseline-seconds",
        type=number(0, MAX_BASELINE_S),
        default=60.0,
        metavar="S",
        help="how much of the start is rest; 0 for none (default: 60)",
    )
    add_recorded_heart_argument(parser)
    add("--profile", metavar="NAME", help="use this saved baseline, or take one and save it under this name")
    add("--retake-baseline", action="store_true", help="take the profile's baseline anew")
    add("--state-dir", type=Path, default=default_state_dir(), metavar="DIR", help="where profiles are kept")
    add(
        "--report",
        "--plot",
        type=picture_path,
        metavar="FILE",
        help="draw the timeline (.html, .png, .svg, .pdf)",
    )
    add("--json", action="store_true", help="print each window's state object, one a line")
