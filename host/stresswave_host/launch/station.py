"""Puts the parts of `start` together."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stresswave.control.keys import default_key_dir, default_private_key_path
from stresswave.errors import InputError, StresswaveError
from stresswave.files import write_atomically
from stresswave.joining.signing import own_key
from stresswave.mqtt import saved
from stresswave.mqtt.options import broker_from
from stresswave.mqtt.payloads import printable
from stresswave.network import LOOPBACK, free_port
from stresswave.runtime.options import with_settings
from stresswave.runtime.stopping import stop_on_signals
from stresswave.service.settings import check_settings, settings_text, with_absolute_paths
from stresswave_host.dashboard.opening import open_in_browser
from stresswave_host.launch import phone
from stresswave_host.launch.amplifier import remember, with_amplifier
from stresswave_host.launch.private_broker import PrivateBroker
from stresswave_host.launch.processes import STRESSWAVE, Part, WatchedPart
from stresswave_host.launch.supervision import Supervisor

PAGE_SHARES = ("bands", "traces", "pulse", "recordings")
"""What the page needs to show the signal and the pulse, and to fetch sittings."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """`chosen` holds the options of `run` that the user gave. `phone` is an address to serve the page on."""

    chosen: dict[str, Any]
    dashboard_flags: Sequence[str]
    port: int
    mqtt_port: int | None
    phone: str | None
    look_again: bool
    browser: bool


def run_station(request: Request) -> None:
    """Until a signal stops it."""
    with saved.sole_start() as lock:
        chosen = with_amplifier(request.chosen, look_again=request.look_again)
        options = with_settings(argparse.Namespace(**{"config": None, "mqtt": None} | chosen))
        check_settings(options)
        folder = options.state_dir / "start"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _make_keys()
        port = _page_port(request)
        private, broker_flags, broker_line = _choose_broker(request, options, folder, chosen)
        chosen.setdefault("share", PAGE_SHARES if private else ("recordings",))
        chosen |= {"device_id": options.device_id, "allow_no_model": True}
        if options.trust:
            chosen["trust"] = [*options.trust, default_key_dir()]

        dashboard = _dashboard(request, port, lock)
        text = settings_text("`stresswave start` writes this anew.", with_absolute_paths(chosen))
        write_atomically(settings := folder / "run.toml", text)
        command = [*STRESSWAVE, "run", "--config", settings, *broker_flags]
        monitor = WatchedPart("monitor", command, holds=[lock])

        with stop_on_signals() as stop, Supervisor(stop) as supervisor:
            if private:
                _start_broker(supervisor, private, lock)
            # The dashboard is there before the monitor and after it, so that it stores every state.
            supervisor.add(dashboard, lambda: dashboard.first_line)
            supervisor.add(monitor, monitor.is_ready, may_finish=options.source.startswith("file:"))
            if not stop.is_set():
                remember(chosen)
                _announce(request, options, broker_line, dashboard.first_line)
            supervisor.keep_running()


def _make_keys() -> None:
    try:
        own_key()
    except InputError:
        path = default_private_key_path()
        _log.warning(
            "%s cannot be read, so the page cannot command the monitor. Delete it for a new one.", path
        )


def _dashboard(request: Request, port: int, lock: int) -> Part:
    command = [*STRESSWAVE, "dashboard", f"--host={request.phone or LOOPBACK}", f"--port={port}"]
    environment = {**os.environ, **(phone.token_environment() if request.phone else {})}
    return Part("dashboard", [*command, *request.dashboard_flags], environment=environment, holds=[lock])


def _page_port(request: Request) -> int:
    """Chosen here, so that the address stays the same when the dashboard is restarted."""
    host = request.phone or LOOPBACK
    if free_port(host, [0]) is None:
        raise InputError(f"{host[:80]!r} is not an address of this computer. Give --phone with no address.")
    if request.port and request.port == request.mqtt_port:
        raise InputError(f"--port and --mqtt-port are both {request.port}. Give each its own.")
    if (port := free_port(host, [request.port])) is None:
        raise InputError(f"Cannot use port {request.port} for the page. Choose another with --port.")
    return port


def _choose_broker(
    request: Request, options: argparse.Namespace, folder: Path, chosen: dict[str, Any]
) -> tuple[PrivateBroker | None, list[str], str]:
    """Saves the connection, by which the dashboard and later commands find the broker.

    Returns the broker to start if there is one, the monitor's flags for it, and a description.
    """
    as_device, as_operator = saved.find_connection(saved.DEVICE), saved.find_connection(saved.OPERATOR)
    private, flags = None, []
    if options.mqtt:
        broker, kind = broker_from(options), "your own"
    elif as_device and as_operator and "mqtt" not in chosen and request.mqtt_port is None:
        broker, kind = saved.read_connection(as_operator).broker, "which this computer has joined"
        options.device_id = saved.read_connection(as_device).device
    else:
        if options.home_assistant:
            raise InputError("--home-assistant needs the broker that Home Assistant uses. Add --mqtt URL.")
        if as_device:
            _log.info("This is apart from the broker that this computer joined. `stresswave run` uses that.")
        private = PrivateBroker(folder, request.mqtt_port)
        broker, kind = private.address, private.kind
        flags = ["--mqtt", str(broker), "--mqtt-version", broker.version]
    saved.save_connection(saved.START, saved.SavedConnection(broker, options.device_id))
    return private, flags, f"{broker}, {kind}"


def _start_broker(supervisor: Supervisor, private: PrivateBroker, lock: int) -> None:
    try:
        supervisor.add(private.part([lock]), private.is_listening)
    except StresswaveError:
        if (kept := private.set_database_aside()) is None:
            raise
        _log.warning("The broker did not start with its database, which is now %s.", kept)
        supervisor.add(private.part([lock]), private.is_listening)


def _announce(request: Request, options: argparse.Namespace, broker: str, address: str) -> None:
    rows = {
        "Amplifier": f"{options.source} (remembered; --choose looks for another)",
        "Electrodes": ", ".join(options.channels or ["the amplifier's usual ones (--channels names others)"]),
        "Heart": getattr(options, "heart", None),
        "Device": options.device_id,
        "Broker": broker,
    }
    lines = [printable(f"  {name:<12}{text}") for name, text in rows.items() if text]
    if request.phone:
        address = phone.reachable(address, request.phone)
        lines += ["", phone.qr_code(address), "Scan this with a phone that is on the same network."]
    print("Stresswave is running. Ctrl+C stops it.", *lines, "Open this page:", sep="\n", file=sys.stderr)
    print(address, flush=True)
    if request.browser and not request.phone:
        open_in_browser(address)
