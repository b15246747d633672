"""`stresswave rollback`."""

import argparse
from concurrent.futures import ThreadPoolExecutor

from stresswave.control.orders import REFUSED
from stresswave.mqtt.options import broker_from
from stresswave.progress import track
from stresswave_host.deployment import Fleet, NoAnswer, Refusal, RemoteDevice, Verdict
from stresswave_host.deployment.options import targets_from
from stresswave_host.deployment.report import report
from stresswave_host.deployment.rollout import swap_verdict

_ROLLED_BACK = "rolled_back"
_AT_ONCE = 64


def run(args: argparse.Namespace) -> int:
    names = targets_from(args)
    with Fleet(broker_from(args), args.key) as fleet, ThreadPoolExecutor(_AT_ONCE) as pool:
        devices = [fleet.device(name, timeout_s=args.timeout) for name in names]
        verdicts = list(track(pool.map(_roll_back, devices), "Rolling back", len(devices)))
    return report(verdicts, good=(_ROLLED_BACK,), as_json=args.json)


def _roll_back(device: RemoteDevice) -> Verdict:
    try:
        result = device.rollback()
    except Refusal as refusal:
        return Verdict(device.id, REFUSED, refusal.reason, str(refusal).removeprefix(f"{device.id}: "))
    except NoAnswer as silence:
        return Verdict(
            device.id, "unanswered", None, f"{silence} Try again later, or deploy the older bundle."
        )
    return swap_verdict(device.id, _ROLLED_BACK, result)
