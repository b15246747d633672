"""Opening a source from its `--source` text."""

import importlib
import math
from collections.abc import Sequence
from dataclasses import replace

from stresswave.channels import parse_channels
from stresswave.choices import ECG, MAX_SPEED, PULSE, STRAP
from stresswave.errors import InputError, nearest
from stresswave.source_kinds import FORMS, KINDS, parse_heart
from stresswave.sources.core.acquisition import TIMING
from stresswave.sources.core.driver import Options
from stresswave.sources.core.source import Source
from stresswave.sources.core.wiring import check_inputs, is_ecg


def open_source(
    spec: str,
    *,
    channels: Sequence[str] | None = None,
    retry: bool = True,
    gain: int | None = None,
    speed: float = 1.0,
    sfreq: float | None = None,
    unit: str | None = None,
    impedance: bool = False,
    heart: str | None = None,
    pulse: bool = True,
    give_up_s: float = 0.0,
) -> Source:
    """The source that `spec` names, such as `cyton:/dev/ttyUSB0`. Nothing is connected until `events`.

    `channels` names wired inputs in order, or picks among named ones. Without `retry`, failing to get the
    first samples within `give_up_s` raises LinkError; a link that has worked is always retried. `speed` paces
    `file` and `simulated`: 1 is real time and 0 is as fast as they are read. With `impedance`, a device that
    can measure it does so before it streams. `heart` is `ecg`, `pulse` or `strap[:NAME]`; see
    `Source.events_with_heart`. Without `pulse`, a Muse's optical sensor stays off. Raises InputError if the
    arguments are wrong.
    """
    name, address = _split(spec)
    if not (math.isfinite(speed) and 0 <= speed <= MAX_SPEED):
        raise InputError(f"speed must be from 0 to {MAX_SPEED:g}, got {speed:g}.")
    given = {"gain": gain, "sfreq": sfreq, "unit": unit, "speed": None if speed == 1 else speed}
    given["no-pulse"] = None if pulse else True
    for option, value in given.items():
        if value is not None and option not in KINDS[name].takes:
            users = " and ".join(other for other, kind in KINDS.items() if option in kind.takes)
            raise InputError(f"--{option} is for {users}, not for {name}. Leave it out.")
    names = None
    if channels:
        names = parse_channels(channels if isinstance(channels, str) else ",".join(channels))
        check_inputs(names, needs_eeg=bool(heart))
    sensor, strap_name = parse_heart(heart) if heart else (None, "")
    options = Options(names, gain, speed, sfreq, unit, impedance, sensor, pulse)
    _check_heart(name, options)
    driver = importlib.import_module(f"stresswave.sources.{name}.driver").driver(address, options)
    driver = replace(driver, assumes_wiring=KINDS[name].may_be_unwired and not names)
    strap = None
    if sensor == STRAP and not driver.replays_strap:
        strap = importlib.import_module("stresswave.sources.strap.driver").driver(strap_name)
    timing = replace(TIMING, give_up_s=give_up_s)
    return Source(name, driver, retry=retry, timing=timing, heart=sensor, strap=strap)


def _check_heart(name: str, options: Options) -> None:
    sensor, kind = options.heart, KINDS[name]
    if sensor in (ECG, PULSE) and sensor not in kind.hearts:
        choices = " or ".join(f"--heart {each}" for each in (*kind.hearts, STRAP))
        raise InputError(f"The source {name} gives no {'ECG' if sensor == ECG else 'pulse'}. Use {choices}.")
    if sensor == PULSE and not options.pulse:
        raise InputError("--heart pulse needs the sensor that --no-pulse switches off. Leave one out.")
    # Our board may have the names of its inputs in its own settings.
    must_name = kind.wired and (name != "board" or options.channels)
    if sensor == ECG and must_name and not any(map(is_ecg, options.channels or ())):
        example = ",".join((*(options.channels or ("Fp1", "Fp2")), "ECG"))
        raise InputError(
            f"--heart ecg needs an input named ECG. Name it in order, like --channels {example}."
        )


def _split(spec: str) -> tuple[str, str]:
    name, _, address = spec.strip().partition(":")
    name = name.lower()
    if name not in KINDS:
        raise InputError(f"There is no source {spec!r}. {_hint(spec, name)}")
    form = KINDS[name].form
    if not address and form.startswith(f"{name}:"):
        hint = " `stresswave scan` lists the ports." if form.endswith("PORT") else ""
        raise InputError(f"The source {name} is written {form}.{hint}")
    if address and ":" not in form:
        raise InputError(f"The source {name} takes nothing after its name, got {spec!r}.")
    return name, address


def _hint(spec: str, name: str) -> str:
    if spec.startswith(("/dev/", "COM")):
        return f"Put the amplifier in front of the port, like cyton:{spec}."

    if near := nearest(name, KINDS):
        return f"Did you mean {KINDS[near].form}?"
    if "." in spec and ":" not in spec:
        return f"For a recording, write file:{spec}."
    return f"Choose from {FORMS}."
