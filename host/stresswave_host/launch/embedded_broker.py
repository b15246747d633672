"""An MQTT broker that needs no system package. It keeps nothing on disk, and listens on loopback only.

Run as a program, with a port and the folder of its password, it serves until it is stopped.
"""

import asyncio
import hmac
import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import BrokerError
from amqtt.plugins.base import BaseAuthPlugin, BaseTopicPlugin
from paho.mqtt.client import topic_matches_sub

from stresswave.errors import StresswaveError
from stresswave.network import LOOPBACK, free_port
from stresswave.runtime.stopping import interrupt_on_signals
from stresswave_host.launch.private_login import EEG_TOPICS, lasting_password

_STOP_S = 3.0
_RETURN_S = 8.0
"""Less than the 10 s for which our clients wait for an answer."""
_SESSION_S = 86_400
"""Nothing else bounds the queue of a subscriber that is away."""


class AdmitAll(BaseAuthPlugin):  # type: ignore[misc]
    """amqtt's own plugin marks clients as anonymous, and then queues nothing while they are away."""

    async def authenticate(self, *, session: object) -> bool:
        return True


class SubscriberFirst(BaseAuthPlugin):  # type: ignore[misc]
    """Lets a client with a lasting session subscribe before others connect.

    A restarted broker has forgotten the dashboard, and MQTT 3.1.1 cannot tell a device that nobody listens.
    """

    def __init__(self, context: object) -> None:
        super().__init__(context)
        self._subscribed, self._give_up_at = asyncio.Event(), time.monotonic() + _RETURN_S

    async def authenticate(self, *, session: Any) -> bool:
        if session.clean_session:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._subscribed.wait(), self._give_up_at - time.monotonic())
        return True

    async def on_broker_client_subscribed(self, **_: object) -> None:
        self._subscribed.set()


class EegNeedsLogin(BaseTopicPlugin):  # type: ignore[misc]
    """amqtt asks at each delivery too, so a wildcard gets all but the EEG."""

    @dataclass
    class Config:
        password: str

    async def topic_filtering(self, *, session: Any, topic: str, action: object) -> bool:
        if hmac.compare_digest((session.password or "").encode(), self.config.password.encode()):
            return True
        return not any(topic_matches_sub(name, topic) for name in EEG_TOPICS)


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_session_retained_messages(self, session: Any) -> None:
        """amqtt flags what it had queued for a client as retained, and subscribers drop a retained state."""
        handler, sending = self._get_handler(session), []
        while handler and not session.retained_messages.empty():
            queued = session.retained_messages.get_nowait()
            publishing = handler.mqtt_publish(queued.topic, queued.data, queued.qos, retain=False)
            sending.append(asyncio.ensure_future(publishing))
        if sending:
            await asyncio.wait(sending)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        """amqtt sends each new client what is retained for every other client's subscriptions."""
        if any(each is session for each, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


@contextmanager
def embedded_broker(port: int = 0, password: str | None = None) -> Iterator[str]:
    """Yields its URL. Port 0 is a free one. With a `password` it is `start`'s, and EEG needs that login."""
    # It logs ordinary disconnections as errors.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    logging.getLogger("transitions").setLevel(logging.CRITICAL)
    address = f"{LOOPBACK}:{port or free_port(LOOPBACK, [0])}"
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda *_: None)
    broker = loop.run_until_complete(_start(address, password))
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        yield f"mqtt://{address}"
    finally:
        asyncio.run_coroutine_threadsafe(_stop(broker), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _start(address: str, password: str | None) -> Broker:
    plugins: dict[str, dict[str, str]] = {f"{__name__}.{AdmitAll.__name__}": {}}
    if password:
        plugins[f"{__name__}.{EegNeedsLogin.__name__}"] = {"password": password}
        plugins[f"{__name__}.{SubscriberFirst.__name__}"] = {}
    broker = _Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": address}},
            "session_expiry_interval": _SESSION_S,
            "plugins": plugins,
        }
    )
    try:
        await broker.start()
    except BrokerError:
        raise StresswaveError(f"The embedded broker cannot listen on {address}. Try again.") from None
    return broker


async def _stop(broker: Broker) -> None:
    await asyncio.wait([asyncio.create_task(broker.shutdown())], timeout=_STOP_S)
    if others := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in others:
            task.cancel()
        await asyncio.wait(others, timeout=_STOP_S)


if __name__ == "__main__":
    interrupt_on_signals()
    with suppress(KeyboardInterrupt), embedded_broker(int(sys.argv[1]), lasting_password(Path(sys.argv[2]))):
        while True:
            time.sleep(3600)
