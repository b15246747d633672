"""The flags of the commands that take a recording."""

import argparse
from pathlib import Path, PurePath

from stresswave.choices import MAX_SFREQ, MIN_HOP_S, WINDOW_S
from stresswave.flags.types import channel_list, number

_PICTURES = (".html", ".png", ".svg", ".pdf")


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="EDF, BDF, XDF, CSV, ZIP and more")
    add(
        "--channels",
        type=channel_list,
        metavar="A,B,..",
        help="pick among named channels, or name unnamed inputs in order",
    )
    add("--sfreq", type=number(0.001, MAX_SFREQ), metavar="HZ", help="for a file that gives no rate")
    add("--unit", help="V, mV, uV or nV, for a file that gives no unit or a wrong one")
    add("--stream", metavar="N", help="the stream of an XDF, by its number, name or source id")


def add_hop_argument(parser: argparse.ArgumentParser) -> None:
    seconds = number(MIN_HOP_S, WINDOW_S)
    parser.add_argument(
        "--hop", type=seconds, default=WINDOW_S, metavar="S", help="between windows (default: 2)"
    )


def picture_path(text: str) -> Path:
    if PurePath(text).suffix.lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"must end in {', '.join(_PICTURES)}, got {text!r}")
    return Path(text)
