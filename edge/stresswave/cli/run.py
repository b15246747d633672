"""`stresswave run`."""

import argparse

from stresswave.runtime.assembly import monitor
from stresswave.runtime.options import with_settings
from stresswave.runtime.stopping import stop_on_signals


def run(args: argparse.Namespace) -> int:
    with stop_on_signals() as stop:
        monitor(with_settings(args), stop)
    return 0
