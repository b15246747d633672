"""`stresswave start`."""

import argparse
import os

from stresswave.errors import StresswaveError
from stresswave.service.start_flags import (
    check_start_options,
    given_options,
)
from stresswave_host.choices import PAGE_PORT


def run(args: argparse.Namespace) -> int:
    if os.name != "posix":
        raise StresswaveError("`start` needs Linux or macOS. Use WSL, or `stresswave run` and `dashboard`.")
    from stresswave_host.launch.station import Request, run_station

    chosen = given_options(args)
    check_start_options(chosen, args.mqtt_port)
    flags = [
        f"{action.option_strings[0]}={value}"
        for action in args.of_dashboard
        if (value := getattr(args, action.dest)) != action.default
    ]
    port = PAGE_PORT if args.port is None else args.port
    run_station(Request(chosen, flags, port, args.mqtt_port, args.phone, args.choose, not args.no_browser))
    return 0
