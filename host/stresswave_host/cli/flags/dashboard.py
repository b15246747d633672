"""The flags of `stresswave dashboard`."""

import argparse
from pathlib import Path

from stresswave.flags.types import number
from stresswave.mqtt.options import add_broker_arguments
from stresswave_host.choices import KEEP_DAYS, PAGE_HOST, PAGE_PORT, TOKEN_VARIABLE
from stresswave_host.cli.flags.shared import add_data_argument, add_key_argument, add_timing_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--open", action="store_true", help="open the page in a browser")
    add(
        "--pictures", metavar="DIR", type=Path, help="offer the picture protocol, with this folder's pictures"
    )
    add(
        "--picture-ratings",
        metavar="FILE",
        type=Path,
        help="picture,valence,arousal (default: DIR/ratings.csv)",
    )
    add(
        "--keep-days",
        metavar="N",
        type=number(1, 10_000),
        default=KEEP_DAYS,
        help="delete states older than this (default: %(default)g)",
    )
    add_data_argument(parser)
    add_key_argument(parser)
    add = parser.add_argument_group("serving").add_argument
    add(
        "--host",
        metavar="ADDRESS",
        default=PAGE_HOST,
        help="default: %(default)s. Any wider needs a token",
    )
    add(
        "--port",
        metavar="N",
        type=number(0, 65_535),
        default=PAGE_PORT,
        help="default: %(default)s; 0 picks one",
    )
    add(
        "--token-file",
        metavar="FILE",
        type=Path,
        help=f"the token to demand (default: the variable {TOKEN_VARIABLE}, or a new one if --host needs it)",
    )
    add("--tls-cert", metavar="FILE", type=Path, help="serve HTTPS with this certificate")
    add("--tls-key", metavar="FILE", type=Path, help="the certificate's key")
    add_timing_arguments(parser)
    add_broker_arguments(parser, required=False)
    parser.set_defaults(mqtt=parser.get_default("mqtt") or "mqtt://127.0.0.1:1883")
