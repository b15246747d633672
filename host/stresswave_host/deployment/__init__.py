"""The host's side of remote control: deploying models and sending signed commands."""

from stresswave.control.orders import Refusal
from stresswave_host.deployment.exchange import NoAnswer
from stresswave_host.deployment.fleet import Fleet
from stresswave_host.deployment.remote import RemoteDevice, RemoteRecording
from stresswave_host.deployment.rollout import Verdict

__all__ = ["Fleet", "NoAnswer", "Refusal", "RemoteDevice", "RemoteRecording", "Verdict"]
