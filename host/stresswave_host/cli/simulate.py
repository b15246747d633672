"""`stresswave simulate`: an amplifier on a pseudo-terminal."""

import argparse
import json
import logging
import os
import shlex
import threading
import time
from functools import partial
from pathlib import Path

from stresswave.argument_types import channel_list, number
from stresswave.errors import InputError, StresswaveError
from stresswave.runtime.stopping import stop_on_signals
from stresswave.sources.kinds import MAX_SPEED
from stresswave.sources.simulated.synthetic import CALM_S, PHASE_S, stress_level
from stresswave.stream import MAX_SFREQ, MIN_SFREQ

_log = logging.getLogger(__name__)
_LINGER_S = 2.0
"""Closing a pseudo-terminal throws away what its reader has yet to take."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    if os.name != "posix":
        raise StresswaveError("Windows has no pseudo-terminals. Use --source simulated or file:PATH.")
    from stresswave_host.simulators import DEVICES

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


def run(args: argparse.Namespace) -> int:
    from stresswave_host.simulators import simulate

    if args.seed < 0:
        raise InputError(f"--seed must be 0 or more, got {args.seed}.")
    level = partial(stress_level, calm_s=args.calm_seconds, phase_s=args.phase_seconds)
    simulator = simulate(
        args.device,
        args.recording,
        channels=args.channels,
        speed=args.speed,
        link=args.link,
        loop=args.loop,
        sfreq=args.sfreq,
        unit=args.unit,
        level=level,
        seed=args.seed,
    )
    with stop_on_signals() as stop, simulator:
        facts = {"source": simulator.source, "port": simulator.port, "channels": simulator.channels}
        print(json.dumps(facts) if args.json else simulator.source, flush=True)
        command = [
            "stresswave",
            "run",
            "--source",
            simulator.source,
            "--channels",
            ",".join(simulator.channels),
        ]
        what = args.recording or f"simulated EEG: calm, then stress from {args.calm_seconds:g} s"
        _log.info("Playing %s. Ctrl-C ends it. In another terminal:\n  %s", what, shlex.join(command))
        _wait(simulator.finished, stop)
        _log.info("Played %.0f s.", simulator.t)
    return 0


def _wait(finished: threading.Event, stop: threading.Event) -> None:
    while not stop.is_set():
        if finished.wait(0.1):
            time.sleep(_LINGER_S)
            return
