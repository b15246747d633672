"""The flags of `stresswave inspect`."""

import argparse

from stresswave.cli.flags.shared import add_recording_arguments, picture_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument(
        "--plot",
        "--report",
        type=picture_path,
        metavar="FILE",
        help="draw traces, spectrum and quality (.html, .png, .svg, .pdf)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
