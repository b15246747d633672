"""Any strap or watch that offers the standard heart-rate service."""

import logging
import threading
import time
from functools import partial

from stresswave.sources.core.driver import Connection, Driver, LinkError
from stresswave.sources.strap.decoder import measurement
from stresswave.sources.transports.ble import STRAP, Target

MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"

_log = logging.getLogger(__name__)
_NAME = "the heart-rate strap"
_WAIT_S = 1.2
"""A little longer than a strap takes to report, so that the thread wakes once for each."""
_HANG_UP_S = 15.0
"""A watch can take ten seconds to find a pulse, and is silent until then."""


def driver(address: str) -> Driver:
    return Driver(_NAME, partial(_connect, Target(STRAP, address, _NAME)))


def _connect(target: Target, stop: threading.Event) -> Connection:
    with target.open(stop) as link:
        link.subscribe(MEASUREMENT)
        _log.info("Reading the heart rate from %s.", link.name)
        heard_at = time.monotonic()
        while time.monotonic() - heard_at < _HANG_UP_S:
            reports = [each for _, packet in link.receive_next(_WAIT_S) if (each := measurement(packet))]
            if reports:
                heard_at = time.monotonic()
            yield reports
        raise LinkError(f"No data from {link.name}. Wet the strap, or make the watch broadcast its rate.")
