"""The flags that choose a source, which `run`, `check`, `record` and `doctor` share."""

import argparse

from stresswave.choices import GAINS, GIVE_UP_S, MAX_SFREQ, MAX_SPEED, MIN_SFREQ
from stresswave.errors import InputError
from stresswave.flags.types import channel_list, number
from stresswave.source_kinds import FORMS, parse_heart


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --source and its companions. --source is not required here, since a settings file may give it."""
    group = parser.add_argument_group("source")
    group.add_argument("--source", metavar="SOURCE", help=f"one of {FORMS}; see `stresswave scan`")
    group.add_argument(
        "--channels",
        type=channel_list,
        metavar="A,B,..",
        help="the electrode on each input, in order (ECG for a heart lead, unused2 to skip input 2); "
        "on a device with fixed electrodes, the ones to use",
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
    group.add_argument(
        "--heart",
        type=heart_sensor,
        metavar="SENSOR",
        help="also use the heart: ecg (an input named ECG, or a file's), pulse (a Muse's, or a file's) or "
        "strap[:NAME] (Bluetooth)",
    )
    group.add_argument("--no-pulse", action="store_true", help="leave a Muse's optical pulse sensor off")


def add_recorded_heart_argument(parser: argparse.ArgumentParser) -> None:
    """`--heart`, for a command that reads recordings."""
    parser.add_argument(
        "--heart",
        type=heart_sensor,
        metavar="SENSOR",
        help="also use the heart: a recording's ecg or pulse, or the strap that it was recorded with",
    )


def add_retry_argument(parser: argparse.ArgumentParser) -> None:
    """For `source_for_command`."""
    parser.add_argument(
        "--no-retry",
        action="store_true",
        help=f"give up at the first failure to connect, not after {GIVE_UP_S:g} s",
    )


def heart_sensor(text: str) -> str:
    """The type of `--heart`."""
    try:
        return ":".join(filter(None, parse_heart(text)))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("heart ").rstrip(".")) from None
