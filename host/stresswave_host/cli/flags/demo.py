"""The flags of `stresswave demo`."""

import argparse
from pathlib import Path

from stresswave.flags.types import channel_list, number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", nargs="?", metavar="RECORDING", type=Path, help="play this, not a simulated signal")
    add(
        "--channels",
        metavar="A,B,..",
        type=channel_list,
        help="the recording's channels to use, or their names",
    )
    add("--sfreq", metavar="HZ", type=number(1, 100_000), help="the recording's rate, if it does not say")
    add("--unit", metavar="UNIT", help="the recording's unit, if it does not say")
    add(
        "--speed", metavar="X", type=number(0.5, 50), help="times real time (default: to end within a minute)"
    )
    add("--json", action="store_true", help="print each state object on a line")
    add("--dashboard", action="store_true", help="stay up, in real time, and open the dashboard")
    add(
        "--port", metavar="N", type=number(0, 65_535), default=0, help="the dashboard's (default: a free one)"
    )
    add("--no-browser", action="store_true", help="only print the dashboard's address")
