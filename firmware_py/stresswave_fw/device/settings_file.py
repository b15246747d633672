"""Reads settings.json. The host checks a file with this same module before it installs it."""

import json

from stresswave_fw.device.settings import GAINS, MAX_INPUTS, Settings

FORMAT = 1

_PATH = "settings.json"
_MAX_NAME = 15
_MAX_BYTES = 2048
_NAME_SIGNS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


def load() -> tuple[Settings, str]:
    """The settings, and "". If anything in the file is wrong: the defaults, and what it was."""
    try:
        with open(_PATH) as file:
            return parse(file.read(_MAX_BYTES + 1)), ""
    except OSError:
        return Settings(), ""
    except ValueError as error:
        return Settings(), f"{_PATH} was ignored: {error}."


def parse(text: str) -> Settings:
    """Raises ValueError, which says what is wrong."""
    if len(text) > _MAX_BYTES:
        raise ValueError(f"it is longer than {_MAX_BYTES} bytes")
    values = json.loads(text)
    if not isinstance(values, dict):
        raise ValueError("it must be a JSON object")
    if values.pop("format", FORMAT) != FORMAT:
        raise ValueError(f"this firmware reads only format {FORMAT}")
    settings = Settings()
    for key, value in values.items():
        if key not in settings.__dict__:
            raise ValueError(f"there is no setting {key[:30]}")
        default = getattr(settings, key)
        if type(value) is not type(default):
            raise ValueError(f"{key} must be written like {json.dumps(default)}")
        setattr(settings, key, value)
    _check(settings)
    return settings


def _check(settings: Settings) -> None:
    _one_of("mode", settings.mode, ("amplifier", "standalone"))
    _one_of("gain", settings.gain, GAINS)
    _one_of("reference", settings.reference, ("srb1", "srb2"))
    if settings.name and not _is_name(settings.name, _MAX_NAME):
        raise ValueError(f"name must be up to {_MAX_NAME} of A-Z, a-z, 0-9, - and _")
    channels = settings.channels
    if not 1 <= len(channels) <= MAX_INPUTS or not all(_is_name(name, 8) for name in channels):
        raise ValueError(f"channels must list 1 to {MAX_INPUTS} short names, such as Fp1")
    if len({name.lower() for name in channels}) < len(channels):
        raise ValueError("channels names one electrode twice")
    if not 0 <= settings.baseline_seconds <= 600:
        raise ValueError("baseline_seconds must be from 0 to 600")
    if not 0 <= settings.mqtt_port <= 65535:
        raise ValueError("mqtt_port must be from 1 to 65535")
    if ":" in settings.mqtt_host or "/" in settings.mqtt_host:
        raise ValueError("mqtt_host must be a bare name or IPv4 address; the port goes in mqtt_port")
    if settings.mqtt_password and not settings.mqtt_user:
        raise ValueError("mqtt_password needs mqtt_user")
    if len(settings.wifi_country) not in (0, 2):
        raise ValueError("wifi_country must be two letters, such as GB")
    if settings.mode == "standalone" and not (settings.wifi_ssid and settings.mqtt_host):
        raise ValueError("standalone mode needs wifi_ssid and mqtt_host")
    if settings.mode == "standalone" and settings.gain != 24:
        raise ValueError("standalone mode needs a gain of 24")


def _one_of(key: str, value: object, allowed: tuple[object, ...]) -> None:
    if value not in allowed:
        raise ValueError(f"{key} must be one of {json.dumps(allowed)}")


def _is_name(name: object, limit: int) -> bool:
    return (
        isinstance(name, str)
        and 1 <= len(name) <= limit
        and name[0] not in "-_"
        and all(sign in _NAME_SIGNS for sign in name.lower())
    )
