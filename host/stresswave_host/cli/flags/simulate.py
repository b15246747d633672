"""The flags of `stresswave simulate`."""

import argparse
from pathlib import Path

from stresswave.choices import CALM_S, MAX_SFREQ, MAX_SPEED, MIN_SFREQ, PHASE_S
from stresswave.flags.types import channel_list, number

DEVICES = ("cyton", "cyton-daisy", "thinkgear", "board")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", choices=DEVICES, help="the amplifier to imitate")
    parser.add_argument("recording", nargs="?", type=Path, help="what to play (default: synthetic EEG)")
    parser.add_argument(
        "--channels",
        type=channel_list,
        metavar="A,B,..",
        help="the channel to put on each input, in order; ECG is the recording's, or a synthetic one",
    )
    parser.add_argument(
        "--speed",
        type=number(0, MAX_SPEED),
        default=1.0,
        metavar="X",
        help="play at X times real time; 0 is as fast as it is read (default: 1)",
    )
    parser.add_argument("--link", type=Path, metavar="PATH", help="give the port this steady name")
    parser.add_argument("--json", action="store_true", help="print the port and channels as JSON")
    played = parser.add_argument_group("with a recording")
    played.add_argument("--loop", action="store_true", help="start again at the end")
    played.add_argument(
        "--sfreq", type=number(MIN_SFREQ, MAX_SFREQ), metavar="HZ", help="its rate, if it does not say"
    )
    played.add_argument("--unit", help="its unit, if it does not say: uV, mV or V")
    synthetic = parser.add_argument_group("with synthetic EEG")
    synthetic.add_argument(
        "--calm-seconds",
        type=number(0, 1e6),
        default=CALM_S,
        metavar="S",
        help=f"how long it is calm at first (default: {CALM_S:g})",
    )
    synthetic.add_argument(
        "--phase-seconds",
        type=number(5, 1e6),
        default=PHASE_S,
        metavar="S",
        help=f"how long each later turn of stress or calm lasts (default: {PHASE_S:g})",
    )
    synthetic.add_argument("--seed", type=int, default=0, help="another number gives another signal")
