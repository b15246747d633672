"""Shuts a user out. What a device left retained is cleared too, or it would be listed as online for good."""

import time
from contextlib import suppress

from stresswave.errors import StresswaveError
from stresswave.joining.accepting import logged_in
from stresswave.joining.joining_file import Invitation
from stresswave.joining.secure_broker import SecureBroker
from stresswave.mqtt import home_assistant
from stresswave.mqtt.saved import DEVICE
from stresswave.mqtt.session import Message
from stresswave.mqtt.topics import topic

_RELOAD_S = 10.0


def revoke(broker: SecureBroker, name: str) -> str | None:
    """Returns what the user must know, if no running Mosquitto could be told."""
    if broker.users[name].role == DEVICE:
        # Only the device's own login may write its topics. A new password shuts the device out already.
        invitation = broker.invite(DEVICE, name)
        broker.write_users()
        if broker.mosquitto.reload() is None:
            _clear_retained(invitation, broker.own_address())
    del broker.users[name]
    broker.write_users()
    return broker.mosquitto.reload()


def _clear_retained(invitation: Invitation, address: str) -> None:
    device, give_up_at = invitation.username, time.monotonic() + _RELOAD_S
    retained = [topic(device, "status"), topic(device, "health"), home_assistant.discovery(device).topic]
    while time.monotonic() < give_up_at:
        with suppress(StresswaveError), logged_in(invitation, address) as connection:
            connection.publish(Message(topic(device, "status"), b"offline"))
            for name in retained:
                connection.publish(Message(name, b"", retain=True))
            return
        time.sleep(0.2)
