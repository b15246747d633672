"""`stresswave demo`."""

import argparse
import os

from stresswave.errors import InputError, StresswaveError
from stresswave.runtime.stopping import interrupt_on_signals


def run(args: argparse.Namespace) -> int:
    if args.dashboard and (args.json or args.speed):
        raise InputError("--dashboard runs in real time and prints no states. Leave out --json and --speed.")
    if args.recording is None and (args.channels or args.sfreq or args.unit):
        raise InputError("--channels, --sfreq and --unit describe a recording. Give one, or leave them out.")
    if os.name != "posix":
        raise StresswaveError(
            "The demo needs pseudo-terminals. Use WSL, or `stresswave run --source simulated`."
        )
    from stresswave_host.demo.chain import started_chain
    from stresswave_host.demo.in_terminal import give_tour, tour_level
    from stresswave_host.demo.playback import recorded_playback, synthetic_playback

    speed = 1.0 if args.dashboard else args.speed
    if args.recording is None:
        playback = synthetic_playback(speed)
    else:
        playback = recorded_playback(args.recording, args.channels, args.sfreq, args.unit, speed)
    interrupt_on_signals()
    if args.dashboard:
        from stresswave_host.demo.with_dashboard import DashboardDemo

        dashboard_demo = DashboardDemo()
        with started_chain(
            playback, dashboard_demo.level, sfreq=args.sfreq, unit=args.unit, loop=True
        ) as chain:
            dashboard_demo.show(chain, int(args.port), browser=not args.no_browser)
    else:
        with started_chain(playback, tour_level, sfreq=args.sfreq, unit=args.unit, loop=False) as chain:
            give_tour(chain, as_json=args.json)
    return 0
