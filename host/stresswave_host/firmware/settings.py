"""Checks an owner's settings before they go to the board, which could only blink about them."""

import json
import ssl
from pathlib import Path

from stresswave.channels import find_channels, parse_channels
from stresswave.errors import InputError
from stresswave.model import Model
from stresswave.tables import read_text
from stresswave_host.firmware.source import firmware_module

_MAX_CA_BYTES = 65_536


def settings_files(path: Path | None, ca: Path | None, model: Model) -> dict[str, bytes]:
    """The files for the board's root folder: settings.json and ca.der, if they were given."""
    files = {} if ca is None else {"ca.der": _certificate(ca)}
    if path is None:
        return files
    module, text = firmware_module("device.settings_file"), read_text(path)
    try:
        settings = module.parse(text)
        parse_channels(",".join(settings.channels))
        stored = json.dumps({"format": module.FORMAT, **json.loads(text)}, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} cannot be used: {str(error).rstrip('.')}. docs/firmware.md lists the settings."
        ) from None
    if settings.mode == "standalone":
        _check_standalone(path, settings.channels, settings.baseline_seconds, model)
        if settings.mqtt_tls and ca is None:
            raise InputError(f"{path} sets mqtt_tls. Give the broker's certificate authority with --ca FILE.")
    return {"settings.json": stored, **files}


def _check_standalone(path: Path, channels: list[str], baseline_s: int, model: Model) -> None:
    try:
        find_channels(model.channels, channels, where=str(path))
    except InputError:
        raise InputError(
            f"The model {model.id} needs the channels {', '.join(model.channels)}, and {path} has "
            f"{', '.join(channels)}. Change them, "
            "or give a --model from `stresswave train --target micropython`."
        ) from None
    if not baseline_s and all(predictor.needs_baseline for predictor in model.heads):
        raise InputError(f"The model {model.id} needs a baseline. Set baseline_seconds in {path} above 0.")


def _certificate(path: Path) -> bytes:
    """MicroPython's builds for these boards do not all read PEM."""
    with path.open("rb") as file:
        data = file.read(_MAX_CA_BYTES)
    try:
        if b"-----BEGIN" in data:
            text = data[data.index(b"-----BEGIN") :].decode().partition(ssl.PEM_FOOTER)[0] + ssl.PEM_FOOTER
            data = ssl.PEM_cert_to_DER_cert(text)
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=data)
    except (ValueError, ssl.SSLError):
        raise InputError(f"{path} is not a certificate. Give the authority's .crt or .pem file.") from None
    return data
