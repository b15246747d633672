"""`stresswave dashboard`."""

import argparse
import logging
import os
import secrets
import ssl
from pathlib import Path

from stresswave.argument_types import number
from stresswave.control.keys import load_private_key
from stresswave.errors import InputError
from stresswave.mqtt.options import add_broker_arguments, broker_from
from stresswave.tables import read_text
from stresswave_host.dashboard.guard import TOKEN_VARIABLE, check_token, is_loopback
from stresswave_host.dashboard.opening import open_in_browser
from stresswave_host.dashboard.server import serve
from stresswave_host.dashboard.settings import DEFAULT_PORT, Settings
from stresswave_host.sittings import options
from stresswave_host.sittings.pictures import read_pictures

_log = logging.getLogger(__name__)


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
        default=Settings.keep_days,
        help="delete states older than this (default: %(default)g)",
    )
    options.add_data_argument(parser)
    options.add_key_argument(parser)
    add = parser.add_argument_group("serving").add_argument
    add(
        "--host",
        metavar="ADDRESS",
        default=Settings.host,
        help="default: %(default)s. Any wider needs a token",
    )
    add(
        "--port",
        metavar="N",
        type=number(0, 65_535),
        default=DEFAULT_PORT,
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
    options.add_timing_arguments(parser)
    add_broker_arguments(parser, required=False)
    parser.set_defaults(mqtt=parser.get_default("mqtt") or "mqtt://127.0.0.1:1883")


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)

    def announce(address: str, _: object) -> None:
        print(address, flush=True)
        _log.info("The dashboard is up, on the broker %s. Ctrl+C stops it.", settings.broker)
        if settings.tls is None and not is_loopback(settings.host):
            _log.warning("Without --tls-cert, others on this network can read the token and the states.")
        if args.open:
            open_in_browser(address)

    serve(settings, announce)
    return 0


def settings_from(args: argparse.Namespace) -> Settings:
    if args.picture_ratings and not args.pictures:
        raise InputError("--picture-ratings needs the pictures too. Add --pictures DIR.")
    if args.key:
        load_private_key(args.key)
    return Settings(
        broker=broker_from(args),
        data_dir=args.data_dir,
        host=args.host,
        port=int(args.port),
        token=_token(args),
        tls=_tls(args.tls_cert, args.tls_key),
        key=args.key,
        keep_days=args.keep_days,
        timing=options.timing_from(args),
        pictures=read_pictures(args.pictures, args.picture_ratings) if args.pictures else (),
    )


def _token(args: argparse.Namespace) -> str | None:
    if args.token_file:
        return check_token(read_text(args.token_file, max_bytes=2**20), str(args.token_file))
    if text := os.environ.get(TOKEN_VARIABLE):
        return check_token(text, TOKEN_VARIABLE)
    return None if is_loopback(args.host) else secrets.token_urlsafe(18)


def _tls(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if certificate is None:
        if key is not None:
            raise InputError("--tls-key needs its certificate. Add --tls-cert FILE.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key)
    except OSError:
        raise InputError(
            f"Cannot use {certificate}. Give a PEM certificate, and its key with --tls-key."
        ) from None
    return context
