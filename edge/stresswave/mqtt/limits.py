"""The limits that an MQTT 5 broker announces, and the codes with which it refuses."""

from dataclasses import dataclass
from typing import Self

NOT_AUTHORIZED = 0x87
TAKEN_OVER = 0x8E
TOO_LARGE = 0x95
RETAIN_REFUSED = 0x9A
QOS_REFUSED = 0x9B

_IN_FLIGHT = 20
_HEADER_BYTES = 15
"""The most that a PUBLISH of ours holds besides its topic and payload."""


@dataclass(frozen=True)
class Limits:
    """paho obeys the announced keep-alive, and none of these. MQTT 3.1.1 announces nothing."""

    in_flight: int = _IN_FLIGHT
    packet_bytes: int = 2**28
    qos: int = 1
    retain: bool = True
    wildcards: bool = True

    @classmethod
    def announced(cls, connack: object) -> Self:
        return cls(
            min(getattr(connack, "ReceiveMaximum", _IN_FLIGHT), _IN_FLIGHT),
            getattr(connack, "MaximumPacketSize", cls.packet_bytes),
            min(getattr(connack, "MaximumQoS", 1), 1),
            bool(getattr(connack, "RetainAvailable", True)),
            bool(getattr(connack, "WildcardSubscriptionAvailable", True)),
        )

    def fits(self, topic: str, payload: bytes) -> bool:
        return _HEADER_BYTES + len(topic.encode()) + len(payload) <= self.packet_bytes


def explain_refusal(code: int, topic: str) -> str:
    """The cause and the fix, for the code with which a message was answered."""
    if code == TOO_LARGE:
        return f"A message to {topic} is larger than the broker allows. Raise its limit on packet size."
    if code == NOT_AUTHORIZED:
        return f"The broker refuses messages to {topic}. Its access list must let this user write there."
    return f"The broker refuses messages to {topic} (code {code:#x}). Check its quotas and its log."
