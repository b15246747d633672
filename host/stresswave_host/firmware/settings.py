"""Checks an owner's settings before they go to the board, which could only blink about them."""

import json
import logging
import ssl
from pathlib import Path

from stresswave.channels import find_channels, parse_channels
from stresswave.errors import InputError
from stresswave.joining.joining_file import Invitation, read_joining_file
from stresswave.model import Model
from stresswave.mqtt.saved import DEVICE
from stresswave.tables import read_text
from stresswave_host.firmware.source import firmware_module

_MAX_CA_BYTES = 65_536
_log = logging.getLogger(__name__)


def settings_files(
    path: Path | None, ca: Path | None, model: Model, join: Path | None = None
) -> dict[str, bytes]:
    """The files for the board's root folder: settings.json and ca.der, if they were given.

    A joining file gives the board's name, the broker, the login and the authority.
    """
    if join and (ca or not path):
        raise InputError("--join takes the place of --ca, and needs --settings FILE.json for the Wi-Fi.")
    files = {} if ca is None else {"ca.der": _certificate(ca)}
    invitation = _device_invitation(join) if join else None
    if invitation:
        files["ca.der"] = ssl.PEM_cert_to_DER_cert(invitation.authority)
    if path is None:
        return files
    module, text = firmware_module("device.settings_file"), read_text(path)
    try:
        text = _joined(text, invitation) if invitation else text
        settings = module.parse(text)
        parse_channels(",".join(settings.channels))
        stored = json.dumps({"format": module.FORMAT, **json.loads(text)}, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        known = ", ".join(vars(module.Settings()))
        raise InputError(
            f"{path} cannot be used: {str(error).rstrip('.')}. The settings are {known}."
        ) from None
    if settings.mode == "standalone":
        _check_standalone(path, settings.channels, settings.baseline_seconds, model)
        if settings.mqtt_tls and "ca.der" not in files:
            raise InputError(f"{path} sets mqtt_tls. Give --join, or the broker's authority with --ca FILE.")
        if not settings.mqtt_user:
            _log.warning(
                "%s has no login, which a broker from `stresswave broker` demands: add --join.", path
            )
    return {"settings.json": stored, **files}


def _device_invitation(path: Path) -> Invitation:
    invitation = read_joining_file(path)
    if invitation.role != DEVICE:
        raise InputError(f"{path} is not a device's. Make one with `stresswave broker invite device NAME`.")
    return invitation


def _joined(text: str, invitation: Invitation) -> str:
    """Unless the settings name the broker's host, it is taken by number, which needs no name look-up."""
    if not isinstance(values := json.loads(text), dict):
        return text
    numbers = [address for address in invitation.addresses if address.replace(".", "").isdecimal()]
    host = values.get("mqtt_host") or (numbers or invitation.addresses)[0]
    if str(host).lower() not in invitation.addresses:
        raise ValueError(
            f"the broker's certificate is for {' and '.join(invitation.addresses)}, not mqtt_host"
        )
    if values.get("name", "") not in ("", invitation.username):
        raise ValueError(f"name must be {invitation.username}, as in the joining file, or be left out")
    login = {
        "name": invitation.username,
        "mqtt_user": invitation.username,
        "mqtt_password": invitation.password,
    }
    return json.dumps(values | login | {"mqtt_host": host, "mqtt_port": invitation.port, "mqtt_tls": True})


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
