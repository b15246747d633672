"""Lets a phone reach the page: a token that lasts, the address on the network, and its QR code."""

import os
import secrets
import sys
from contextlib import suppress
from urllib.parse import urlsplit

from stresswave.files import write_atomically
from stresswave.mqtt.saved import config_dir
from stresswave.network import own_addresses
from stresswave.service.start_flags import EVERY_ADDRESS
from stresswave_host.choices import TOKEN_VARIABLE
from stresswave_host.dashboard.guard import check_token

_BLACK_ON_WHITE, _PLAIN = "\x1b[30;107m", "\x1b[0m"
_HALVES = " ▄▀█"


def token_environment() -> dict[str, str]:
    """The token is kept, so that a phone stays signed in. Deleting its file makes a new one."""
    if os.environ.get(TOKEN_VARIABLE):
        return {}
    path = config_dir() / "phone-token"
    with suppress(OSError, ValueError):
        return {TOKEN_VARIABLE: check_token(path.read_text(), str(path))}
    token = secrets.token_urlsafe(18)
    write_atomically(path, token.encode(), private=True)
    return {TOKEN_VARIABLE: token}


def reachable(address: str, host: str) -> str:
    """With a number for the computer's name, which phones often cannot look up."""
    if host != EVERY_ADDRESS or not (own := own_addresses()):
        return address
    parts = urlsplit(address)
    return parts._replace(netloc=f"{own[0]}:{parts.port}").geturl()


def qr_code(address: str) -> str:
    """Each character is two modules, one above the other. Colours keep it dark on light in any terminal."""
    import segno

    rows = [list(row) for row in segno.make_qr(address, error="l").matrix_iter(border=4)]
    lines = [
        "".join(_HALVES[2 * upper + lower] for upper, lower in zip(above, below, strict=True))
        for above, below in zip(rows[::2], rows[1::2], strict=False)
    ]
    return "\n".join(f"{_BLACK_ON_WHITE}{line}{_PLAIN}" if sys.stderr.isatty() else line for line in lines)
