"""A typed subscriber that drops duplicates and reports holes. docs/guides/subscribe.md has an example."""

from stresswave.client.events import Bands, BrokerLink, Episode, Event, Health, Hole, State, Status, Traces
from stresswave.client.subscriber import Client
from stresswave.mqtt.broker import Broker

__all__ = [
    "Bands",
    "Broker",
    "BrokerLink",
    "Client",
    "Episode",
    "Event",
    "Health",
    "Hole",
    "State",
    "Status",
    "Traces",
]
