"""`stresswave deploy`."""

import argparse
import logging

from stresswave.control.orders import PENDING
from stresswave.model import load_model
from stresswave.mqtt.options import broker_from
from stresswave.progress import progress
from stresswave_host.deployment import Fleet
from stresswave_host.deployment.options import targets_from
from stresswave_host.deployment.report import report
from stresswave_host.deployment.rollout import DEPLOYED

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    model = load_model(args.bundle)
    devices = targets_from(args)
    with Fleet(broker_from(args), args.key) as fleet:
        whom = devices[0] if len(devices) == 1 else f"{len(devices)} devices"
        _log.info(
            "Sending model %s (%s, %.0f kB) to %s.",
            model.id,
            ", ".join(model.channels),
            len(model.data) / 1e3,
            whom,
        )
        with progress("Waiting for verdicts", len(devices)) as advance:
            timeout_s = 0.0 if args.no_wait else args.timeout
            verdicts = fleet.deploy(model.data, devices, timeout_s=timeout_s, on_verdict=lambda _: advance(1))
    return report(verdicts, good=(DEPLOYED, PENDING) if args.no_wait else (DEPLOYED,), as_json=args.json)
