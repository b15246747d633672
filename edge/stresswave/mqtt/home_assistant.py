"""Home Assistant's MQTT discovery: one retained message that describes the device and its entities."""

from typing import Any

from stresswave.decision.states import OVERRULED_ABOVE, STATES, UNCERTAIN
from stresswave.mqtt import payloads
from stresswave.mqtt.session import Message
from stresswave.mqtt.topics import check_device_id, topic
from stresswave.version import __version__

BIRTH_TOPIC = "homeassistant/status"

_STATE_EXPIRES_S = 15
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
    def entity(platform: str, name: str, template: str, **options: Any) -> dict[str, Any]:
        return {
            "platform": platform,
            "name": name,
            "state_topic": topic(device, "state"),
            "value_template": f"{{{{ {template} }}}}",
            "expire_after": _STATE_EXPIRES_S,
            **options,
        }

    # `None` makes an entity unknown and an empty text leaves it as it is, so nothing fires on backlog.
    live = "not value_json.get('backlog')"
    state = f"value_json.state if {live} else None"
    measured = "value_json.model is not none and value_json.p_stress is not none"
    overruled = f"value_json.state == '{UNCERTAIN}' and value_json.p_stress > {OVERRULED_ABOVE}"
    shown = f"{live} and {measured} and not ({overruled})"
    percent = f"(100 * value_json.p_stress) | round(0) if {shown} else None"
    # Unlike `event`, each state says whether an episode is on, so this is right after any restart.
    stressed = f"('ON' if value_json.get('episode') else 'OFF') if {live} else ''"
    return {
        "state": entity(
            "sensor", "State", state, device_class="enum", options=list(STATES), icon="mdi:brain"
        ),
        "probability": entity("sensor", "Stress probability", percent, **_PERCENT),
        "stressed": entity("binary_sensor", "Stressed", stressed),
    }


def _health_entities(device: str) -> dict[str, dict[str, Any]]:
    def entity(platform: str, name: str, value: str, **options: Any) -> dict[str, Any]:
        return {
            "platform": platform,
            "name": name,
            "state_topic": topic(device, "health"),
            "value_template": f"{{{{ {value} }}}}",
            **options,
        }

    linked = "'ON' if value_json.link == 'up' else 'OFF'"
    left_s = "(value_json.get('baseline_left_s') or 0) | round(0) | int"
    diagnostics = {
        "amplifier": entity("binary_sensor", "Amplifier", linked, device_class="connectivity"),
        "battery": entity(
            "sensor", "Battery", "value_json.battery_percent", device_class="battery", **_PERCENT
        ),
        "lost": entity("sensor", "Samples lost", "value_json.samples_lost", state_class="total_increasing"),
        "model": entity("sensor", "Model", "value_json.model"),
    }
    return {
        "baseline": entity(
            "sensor", "Baseline left", left_s, device_class="duration", unit_of_measurement="s"
        ),
        **{key: options | {"entity_category": "diagnostic"} for key, options in diagnostics.items()},
    }
