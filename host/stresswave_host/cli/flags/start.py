"""The flags of `stresswave start`."""

import argparse
from pathlib import Path

from stresswave.runtime.options import add_run_arguments
from stresswave.service.start_flags import NOT_FOR_START, add_start_arguments
from stresswave_host.cli.flags.shared import add_data_argument, add_timing_arguments

_UNLISTED = (*NOT_FOR_START, "allow_no_model")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It remembers the amplifier, with its flags, and the device id. No flag is required."
    parser.add_argument("--choose", action="store_true", help="forget the amplifier, and look for one")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    add_start_arguments(parser)
    earlier = len(parser._actions)
    add_run_arguments(parser)
    for action in parser._actions[earlier:]:
        if action.dest in _UNLISTED:
            action.help = argparse.SUPPRESS
        elif action.dest == "mqtt":
            action.help = "use this broker: mqtt://HOST:PORT or mqtts://HOST:PORT (default: a private one)"
        elif action.dest == "share":
            action.help = "as for `run` (default: all with a private broker, and otherwise only recordings)"

    earlier = len(parser._actions)
    add_data_argument(parser)
    add_timing_arguments(parser)
    add = parser.add_argument
    add("--tls-cert", metavar="FILE", type=Path, help="serve the page over HTTPS with this certificate")
    add("--tls-key", metavar="FILE", type=Path, help="the certificate's key")
    parser.set_defaults(of_dashboard=parser._actions[earlier:])
