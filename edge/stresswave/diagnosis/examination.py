"""Which checks `doctor` makes for the options of a `run`, in the order in which one fault causes the next."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from stresswave.channels import find_channels
from stresswave.diagnosis.finding import Finding
from stresswave.diagnosis.running_start import check_running_start
from stresswave.diagnosis.serial_checks import check_port
from stresswave.diagnosis.system_checks import check_bluetooth, check_broker, check_clock, check_state_dir
from stresswave.errors import StresswaveError
from stresswave.model import load_model, shipped_model
from stresswave.mqtt import saved
from stresswave.source_kinds import KINDS
from stresswave.sources import Source, source_from_args
from stresswave.sources.transports.ports import serial_ports

_LISTEN_S = 2.0
_MAX_LOSS = 0.05


def examine(args: argparse.Namespace) -> Iterator[Finding]:
    if not (args.source or args.model or args.channels) and (device := saved.saved_device_id(saved.START)):
        yield from check_running_start(device)
    else:
        yield from _check_amplifier_and_model(args)
    yield check_broker(args)
    yield check_clock(datetime.now(UTC))
    yield check_state_dir(args.state_dir)


def _check_amplifier_and_model(args: argparse.Namespace) -> Iterator[Finding]:
    channels = args.channels
    if args.source:
        source = source_from_args(args, retry=False)
        link = list(_check_link(source.status().kind, args.source.partition(":")[2]))
        yield from link
        if any(finding.outcome == "failed" for finding in link):
            yield Finding("amplifier", "skipped", "Put that right first.")
        else:
            yield _check_amplifier(source)
            channels = info.channels if (info := source.status().info) else channels
    else:
        yield from _survey()
    yield _check_model(args.model, channels)


def _check_link(kind: str, address: str) -> Iterator[Finding]:
    is_path = "/" in address or address.upper().startswith("COM")
    if "PORT" in KINDS[kind].form and (is_path or not KINDS[kind].advertises):
        yield from check_port(address)
    elif KINDS[kind].advertises:
        yield check_bluetooth()


def _survey() -> Iterator[Finding]:
    """With no source named, it is unknown which link matters, so a fault in one is only a warning."""
    findings = [finding for port in serial_ports() if port.kind for finding in check_port(port.path)]
    findings = findings or [Finding("port", "skipped", "No amplifier's dongle is plugged in.")]
    for finding in [*findings, check_bluetooth()]:
        yield replace(finding, outcome="warning") if finding.outcome == "failed" else finding
    yield Finding("amplifier", "skipped", "Give --source to try one; `stresswave scan` lists them.")


def _check_amplifier(source: Source) -> Finding:
    try:
        with closing(source.events()) as events:
            for _ in events:
                status = source.status()
                n_due = status.samples + status.samples_lost
                if status.link == "down" or (status.info and n_due >= _LISTEN_S * status.info.sfreq):
                    break
    except StresswaveError as error:
        return Finding("amplifier", "failed", str(error))
    status = source.status()
    if status.link != "up" or status.info is None:
        return Finding("amplifier", "failed", status.link_detail or "It sent no samples. Check the source.")
    device = status.info.device + " (simulated)" * status.info.simulated
    what = f"{device}, {len(status.info.channels)} channels at {status.info.sfreq:g} Hz"
    if status.notice:
        return Finding("amplifier", "warning", f"{what}. {status.notice}")
    if (loss := status.samples_lost / (status.samples + status.samples_lost)) > _MAX_LOSS:
        fix = "Move closer, and keep the dongle away from USB 3 ports and Wi-Fi."
        return Finding("amplifier", "warning", f"{what}, but {loss:.0%} of the samples were lost. {fix}")
    return Finding("amplifier", "ok", f"{what}. `stresswave check` shows the electrodes.")


def _check_model(path: str | None, channels: Sequence[str] | None) -> Finding:
    if not path and not channels:
        return Finding("model", "skipped", "Give --source or --channels to see which model fits.")
    try:
        model = load_model(path) if path else shipped_model(channels or ())
        if channels:
            find_channels(model.channels, channels, where="The amplifier")
    except StresswaveError as error:
        return Finding("model", "failed", str(error))
    return Finding(
        "model", "ok", f"{model.id} {'uses' if channels else 'needs'} {', '.join(model.channels)}."
    )
