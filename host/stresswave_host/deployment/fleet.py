"""The devices on one broker, as seen by the holder of a signing key."""

import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from stresswave.control.keys import load_private_key
from stresswave.control.orders import seal
from stresswave.control.wearers import wearer_id
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.saved import broker_at
from stresswave.mqtt.topics import check_device_id
from stresswave_host.deployment.exchange import Exchange
from stresswave_host.deployment.remote import RemoteDevice
from stresswave_host.deployment.rollout import Rollout, Verdict


class Fleet:
    """A context manager that any number of threads may share. It reconnects by itself.

    `key` is the private key's file, by default the one that `stresswave keys` made. Entering raises
    StresswaveError if the broker cannot be reached, unless `wait_for_broker` is set.
    """

    def __init__(
        self, broker: Broker | str, key: Path | None = None, *, wait_for_broker: bool = False
    ) -> None:
        self._key = load_private_key(key)
        self._exchange = Exchange(broker_at(broker) if isinstance(broker, str) else broker)
        self._wait_for_broker = wait_for_broker
        self._counter = 0
        self._counter_lock = threading.Lock()

    def __enter__(self) -> Self:
        if self._wait_for_broker:
            self._exchange.connection.start()
        else:
            self._exchange.connection.start_or_fail()
        return self

    def __exit__(self, *_: object) -> None:
        self._exchange.connection.close()

    def device(self, device: str, *, timeout_s: float = 15.0) -> RemoteDevice:
        """Keep the result for a series of commands: it remembers the device's clock."""
        return RemoteDevice(self._exchange, self._key, device, timeout_s)

    def deploy(
        self,
        bundle: bytes,
        devices: Sequence[str],
        *,
        timeout_s: float = 20.0,
        wearer: str | None = None,
        on_verdict: Callable[[Verdict], None] = lambda _: None,
    ) -> list[Verdict]:
        """Sign `bundle` for each device, send it, and return the verdicts in the order of `devices`.

        A model for one `wearer` is refused by a device that somebody else is wearing.
        """
        whose = {} if wearer is None else {"wearer_id": wearer_id(wearer)}

        def order_for(device: str) -> bytes:
            return seal(self._key, device, "deploy", {"counter": self._next_counter(), **whose}, bundle)

        checked = [check_device_id(device) for device in devices]
        return Rollout(self._exchange, checked, order_for, on_verdict).run(timeout_s)

    def _next_counter(self) -> int:
        """Microseconds of the wall clock, so that computers with one key need not agree on a count."""
        with self._counter_lock:
            self._counter = max(self._counter + 1, time.time_ns() // 1000)
            return self._counter
