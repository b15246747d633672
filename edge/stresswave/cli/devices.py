"""`stresswave devices`."""

import argparse
import json
import logging

from stresswave.client import Health
from stresswave.client.survey import Sighting, survey
from stresswave.mqtt.options import broker_from, devices_from
from stresswave.mqtt.payloads import printable

_HEADINGS = (
    "DEVICE",
    "STATUS",
    "MODEL",
    "LINK",
    "LOST",
    "BATTERY",
    "QUEUE",
    "CONTROL",
    "VERSION",
    "REPORTED",
)
_STATUS = {True: "online", False: "offline", None: "unknown"}
_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    broker = broker_from(args)
    found = survey(broker, devices_from(args), quiet_s=args.wait)
    if args.json:
        print(json.dumps([_as_json(sighting) for sighting in found]))
    elif not found:
        _log.info("No device has reported to %s. Start one with `stresswave run --mqtt %s`.", broker, broker)
    else:
        _print_table([list(_HEADINGS), *map(_row, found)])
        for sighting in found:
            for note in _notes(sighting.health) if sighting.health else []:
                print(printable(f"{sighting.device}: {note}"))
    return 0


def _as_json(sighting: Sighting) -> dict[str, object]:
    health = sighting.health
    return {
        "device": sighting.device,
        "status": _STATUS[sighting.online],
        "model": health.model if health else None,
        "health": health.message if health else None,
    }


def _row(sighting: Sighting) -> list[str]:
    cells: list[object] = [None] * (len(_HEADINGS) - 2)
    if (health := sighting.health) is not None:
        expected = (health.samples or 0) + (health.samples_lost or 0)
        cells = [
            health.model,
            health.link if sighting.online else None,
            f"{(health.samples_lost or 0) / expected:.2%}" if expected else None,
            None if health.battery_percent is None else f"{health.battery_percent:.0f}%",
            health.queue_depth,
            "on" if health.remote_control else "off",
            health.version,
            health.time and f"{health.time:%Y-%m-%d %H:%M:%S}Z",
        ]
    shown = ["-" if cell is None else printable(cell, 24) for cell in cells]
    return [sighting.device, _STATUS[sighting.online], *shown]


def _notes(health: Health) -> list[str]:
    notes = [note for note in (health.link_detail, health.model_detail, *health.problems) if note]
    last = health.message.get("deployment")
    if isinstance(last, dict) and last.get("message"):
        notes.append(f"{str(last.get('outcome')).replace('_', ' ')} at {last.get('time')}: {last['message']}")
    return notes


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
