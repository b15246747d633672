"""Amplifiers on pseudo-terminals, which play a recording or synthetic EEG in the device's own protocol."""

from stresswave_host.simulators.devices import DEVICES, simulate
from stresswave_host.simulators.terminal import Simulator

__all__ = ["DEVICES", "Simulator", "simulate"]
