"""The flags that choose a source, which `run`, `check`, `record` and `doctor` share."""

import argparse

from stresswave.argument_types import channel_list, number
from stresswave.errors import InputError
from stresswave.sources.core.source import Source
from stresswave.sources.kinds import FORMS, MAX_SPEED, open_source
from stresswave.stream import MAX_SFREQ, MIN_SFREQ

GAINS = (1, 2, 4, 6, 8, 12, 24)
"""The ADS1299's gains, in the order of their codes."""


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --source and its companions. --source is not required here, since a settings file may give it."""
    group = parser.add_argument_group("source")
    group.add_argument("--source", metavar="SOURCE", help=f"one of {FORMS}; see `stresswave scan`")
    group.add_argument(
        "--channels",
        type=channel_list,
        metavar="A,B,..",
        help="the electrode on each input, in order; on a device with fixed electrodes, the ones to use",
    )
    group.add_argument("--gain", type=int, choices=GAINS, help="the amplifier's gain (default: 24)")
    group.add_argument(
        "--speed",
        type=number(0, MAX_SPEED),
        default=1.0,
        metavar="X",
        help="play a file or synthetic EEG at X times real time; 0 is as fast as possible (default: 1)",
    )
    group.add_argument(
        "--sfreq",
        type=number(MIN_SFREQ, MAX_SFREQ),
        metavar="HZ",
        help="the sampling rate of a file that does not state it",
    )
    group.add_argument("--unit", help="the unit of a file or LSL stream that does not state it: uV, mV or V")


def source_from_args(args: argparse.Namespace, *, retry: bool = True, impedance: bool = False) -> Source:
    """The source that the flags of `add_source_arguments` describe."""
    if not args.source:
        raise InputError("Give --source. `stresswave scan` lists yours, and `simulated` needs no hardware.")
    return open_source(
        args.source,
        channels=args.channels,
        retry=retry,
        gain=args.gain,
        speed=args.speed,
        sfreq=args.sfreq,
        unit=args.unit,
        impedance=impedance,
    )
