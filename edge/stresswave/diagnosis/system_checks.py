"""Bluetooth, the broker, the clock and the disk."""

import argparse
import os
import secrets
import shutil
import subprocess
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from stresswave.diagnosis.finding import Finding, read_setting
from stresswave.diagnosis.publishing import refused_topics
from stresswave.errors import StresswaveError
from stresswave.mqtt import home_assistant, saved
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.session import Identity
from stresswave.mqtt.topics import topic
from stresswave.recorder.folder import RESERVE_BYTES
from stresswave.sources import LinkError

_EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)
"""No release is older than this, so an earlier date is a clock that was never set."""
_CLOCK_FIX = "Connect the network, and run `sudo timedatectl set-ntp true`."
_LOW_DISK_BYTES = 10 * RESERVE_BYTES


def check_bluetooth(sys_dir: Path = Path("/sys")) -> Finding:
    from stresswave.sources.transports import ble

    switches = [each for each in sys_dir.glob("class/rfkill/*") if read_setting(each / "type") == "bluetooth"]
    blocks = [{kind for kind in ("hard", "soft") if read_setting(each / kind) == "1"} for each in switches]
    if blocks and all(blocks):
        by_software = {"soft"} in blocks
        fix = "Run `sudo rfkill unblock bluetooth`." if by_software else "Turn its hardware switch on."
        return Finding("bluetooth", "failed", f"Bluetooth is blocked. {fix}")
    try:
        ble.scan(0.2)
    except LinkError as error:
        return Finding("bluetooth", "failed", str(error))
    return Finding("bluetooth", "ok", "The adapter is on and can scan.")


def check_broker(args: argparse.Namespace) -> Finding:
    """On a computer that has joined only to watch, the login is all that is tried."""
    is_device = bool(args.mqtt)
    if not is_device and not (watching := saved.find_connection(saved.START, saved.OPERATOR, saved.VIEWER)):
        return Finding("broker", "skipped", "Give --mqtt URL, or run `stresswave join`, to try the broker.")
    try:
        broker = broker_from(args if is_device else argparse.Namespace(**vars(args) | {"mqtt": watching}))
        with closing(Connection(broker, Identity(f"stresswave-doctor-{secrets.token_hex(2)}"))) as connection:
            connection.start_or_fail()
            node = session.broker if (session := connection.session) else broker
    except StresswaveError as error:
        return Finding("broker", "failed", str(error))
    if not is_device:
        return Finding("broker", "ok", f"{node} accepts the saved login. Publishing was not tried.")
    return _check_publishing(node, args.device_id, discovery=args.home_assistant)


def _check_publishing(broker: Broker, device: str, *, discovery: bool) -> Finding:
    needed = [topic(device, kind) for kind in ("state", "status", "health")]
    needed += [home_assistant.discovery(device).topic] if discovery else []
    refused = refused_topics(broker, needed + [topic(device, kind) for kind in ("backlog", "event", "reply")])
    if refused is None:
        fix = "Check with `stresswave watch` that states arrive."
        return Finding(
            "broker", "warning", f"{broker} accepts the login, but does not say who may publish. {fix}"
        )
    if not refused:
        return Finding("broker", "ok", f"{broker} accepts the login, and lets it publish as {device}.")
    fix = "Allow that in its access list, or join with a file from `stresswave broker invite device`."
    if needed[0] in refused and broker.user and broker.user != device:
        fix = f"The login is {broker.user}: a device's login must be its --device-id. {fix}"
    names = needed[0] if needed[0] in refused else ", ".join(refused)
    outcome: Literal["failed", "warning"] = "failed" if set(needed) & set(refused) else "warning"
    return Finding("broker", outcome, f"{broker} accepts the login, but refuses to take {names}. {fix}")


def check_clock(now: datetime) -> Finding:
    shown = f"{now:%Y-%m-%d %H:%M} UTC"
    if now < _EARLIEST:
        return Finding("clock", "failed", f"The clock says {shown}, which TLS will refuse. {_CLOCK_FIX}")
    answer = ""
    with suppress(OSError, subprocess.TimeoutExpired):
        command = ["timedatectl", "show", "--property=NTPSynchronized", "--value"]
        answer = subprocess.run(
            command, capture_output=True, text=True, timeout=5, check=False
        ).stdout.strip()
    if answer == "no":
        return Finding("clock", "warning", f"The clock says {shown}, and is not synchronised. {_CLOCK_FIX}")
    known = "synchronised" if answer == "yes" else "whether it is synchronised is unknown"
    return Finding("clock", "ok", f"{shown}; {known}.")


def check_state_dir(folder: Path) -> Finding:
    existing = next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.exists(each))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        return Finding("disk", "failed", f"Cannot write to {existing}. Choose another --state-dir.")
    free = shutil.disk_usage(existing).free
    if free < _LOW_DISK_BYTES:
        fix = f"Recording stops at {RESERVE_BYTES / 1e6:.0f} MB: free some space."
        return Finding("disk", "warning", f"Only {free / 1e6:.0f} MB are free for {folder}. {fix}")
    return Finding("disk", "ok", f"{free / 1e9:.1f} GB are free for {folder}.")
