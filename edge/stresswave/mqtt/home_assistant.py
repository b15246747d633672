"""Home Assistant's MQTT discovery: one retained message that describes the device and its entities."""

from typing import Any

from stresswave.decision import STATES
from stresswave.mqtt import payloads
from stresswave.mqtt.session import Message
from stresswave.mqtt.topics import check_device_id, topic
from stresswave.version import __version__

BIRTH_TOPIC = "homeassistant/status"

_STATE_EXPIRES_S = 15
_DIAGNOSTIC = {"entity_category": "diagnostic"}
_PERCENT = {"unit_of_measurement": "%", "state_class": "measurement"}


def discovery(device: str) -> Message:
    components = _live_entities(device) | _health_entities(device)
    for name, component in components.items():
        component["unique_id"] = f"stresswave_{device}_{name}"
    config = {
        "device": {
            "identifiers": [f"stresswave_{device}"],
            "name": f"Stresswave {device}",
            "model": "Stresswave",
            "sw_version": __version__,
        },
        "origin": {"name": "Stresswave", "sw_version": __version__},
        "availability_topic": topic(device, "status"),
        "components": components,
    }
    # The id has a level of its own, so that a broker's access list can confine each device to its own.
    name = f"homeassistant/device/stresswave/{check_device_id(device)}/config"
    return Message(name, payloads.encode(config), retain=True)


def _live_entities(device: str) -> dict[str, dict[str, Any]]:
    def entity(
        platform: str, name: str, value: str, known_if: str = "true", **options: Any
    ) -> dict[str, Any]:
        # `None` makes an entity unknown, so that no automation fires on backlog.
        condition = f"not value_json.get('backlog') and {known_if}"
        return {
            "platform": platform,
            "name": name,
            "state_topic": topic(device, "state"),
            "value_template": f"{{{{ ({value}) if {condition} else None }}}}",
            "expire_after": _STATE_EXPIRES_S,
            **options,
        }

    return {
        "state": entity(
            "sensor", "State", "value_json.state", device_class="enum", options=list(STATES), icon="mdi:brain"
        ),
        "probability": entity(
            "sensor",
            "Stress probability",
            "(100 * value_json.p_stress) | round(0)",
            "value_json.p_stress is not none",
            **_PERCENT,
        ),
        "stressed": entity(
            "binary_sensor",
            "Stressed",
            "'ON' if value_json.state == 'stress' else 'OFF'",
            "value_json.state in ('calm', 'stress')",
        ),
    }


def _health_entities(device: str) -> dict[str, dict[str, Any]]:
    def entity(platform: str, name: str, value: str, **options: Any) -> dict[str, Any]:
        return {
            "platform": platform,
            "name": name,
            "state_topic": topic(device, "health"),
            "value_template": f"{{{{ {value} }}}}",
            **_DIAGNOSTIC,
            **options,
        }

    linked = "'ON' if value_json.link == 'up' else 'OFF'"
    return {
        "amplifier": entity("binary_sensor", "Amplifier", linked, device_class="connectivity"),
        "battery": entity(
            "sensor", "Battery", "value_json.battery_percent", device_class="battery", **_PERCENT
        ),
        "lost": entity("sensor", "Samples lost", "value_json.samples_lost", state_class="total_increasing"),
        "model": entity("sensor", "Model", "value_json.model"),
    }
