"""Opening the source that the flags describe."""

import argparse

from stresswave.choices import GIVE_UP_S
from stresswave.errors import InputError
from stresswave.sources.core.source import Source
from stresswave.sources.opening import open_source


def source_for_command(args: argparse.Namespace, *, impedance: bool = False) -> Source:
    """For a command that someone is waiting for: it tries to connect for a while, and then says why not."""
    return source_from_args(
        args, retry=False, impedance=impedance, give_up_s=0.0 if args.no_retry else GIVE_UP_S
    )


def source_from_args(
    args: argparse.Namespace, *, retry: bool = True, impedance: bool = False, give_up_s: float = 0.0
) -> Source:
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
        heart=getattr(args, "heart", None),
        pulse=not getattr(args, "no_pulse", False),
        give_up_s=give_up_s,
    )
