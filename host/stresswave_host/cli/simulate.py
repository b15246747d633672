"""`stresswave simulate`: an amplifier on a pseudo-terminal."""

import argparse
import json
import logging
import os
import shlex
import threading
import time
from functools import partial

from stresswave.errors import InputError, StresswaveError
from stresswave.runtime.stopping import stop_on_signals
from stresswave.sources.simulated.synthetic import stress_level

_log = logging.getLogger(__name__)
_LINGER_S = 2.0
"""Closing a pseudo-terminal throws away what its reader has yet to take."""


def run(args: argparse.Namespace) -> int:
    if os.name != "posix":
        raise StresswaveError("Windows has no pseudo-terminals. Use --source simulated or file:PATH.")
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
