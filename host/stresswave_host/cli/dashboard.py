"""`stresswave dashboard`."""

import argparse
import logging
import os
import secrets
import ssl
from pathlib import Path

from stresswave.control.keys import load_private_key
from stresswave.errors import InputError
from stresswave.mqtt.options import broker_from
from stresswave.tables import read_text
from stresswave_host.choices import TOKEN_VARIABLE
from stresswave_host.dashboard.guard import check_token, is_loopback
from stresswave_host.dashboard.opening import open_in_browser
from stresswave_host.dashboard.server import serve
from stresswave_host.dashboard.settings import Settings
from stresswave_host.sittings import options
from stresswave_host.sittings.pictures import read_pictures

_log = logging.getLogger(__name__)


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
