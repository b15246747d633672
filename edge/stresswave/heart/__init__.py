"""Heartbeats from an ECG or a pulse wave, and the rate in a window from any heart sensor's reports."""

from stresswave.heart.detectors import EcgDetector, PulseDetector
from stresswave.heart.rate import HeartReading, RateMeter
from stresswave.heart.reports import HeartReport

__all__ = ["EcgDetector", "HeartReading", "HeartReport", "PulseDetector", "RateMeter"]
