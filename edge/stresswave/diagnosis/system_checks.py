"""Bluetooth, the broker, the clock and the disk."""

import argparse
import os
import secrets
import shutil
import subprocess
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from stresswave.diagnosis.finding import Finding, read_setting
from stresswave.errors import StresswaveError
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.session import Identity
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
    if not args.mqtt:
        return Finding("broker", "skipped", "Give --mqtt URL to try the broker.")
    try:
        broker = broker_from(args)
        with closing(Connection(broker, Identity(f"stresswave-doctor-{secrets.token_hex(2)}"))) as connection:
            connection.start_or_fail()
    except StresswaveError as error:
        return Finding("broker", "failed", str(error))
    return Finding("broker", "ok", f"{broker} accepts the connection.")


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
