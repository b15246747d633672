"""Runs Home Assistant's core with MQTT and automations, and prints each change of an entity as JSON.

python core.py FOLDER PORT, with Home Assistant's own Python. FOLDER holds automation.yaml. It has no web
server and no network discovery, so its only socket is the one to the broker on loopback.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import persistent_notification
from homeassistant.const import __version__
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import load_yaml


def say(name, value, before=None):
    print(json.dumps({"name": name, "value": value, "before": before}), flush=True)


@core.callback
def changed(event):
    new, old = event.data["new_state"], event.data["old_state"]
    if new is not None and (old is None or old.state != new.state):
        say(new.entity_id, new.state, old and old.state)


@core.callback
def notified(_kind, notifications):
    for notification in notifications.values():
        say("notification", notification["message"])


async def main(folder, port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.add("http")
    hass.config.components.add("file_upload")
    hass.bus.async_listen("state_changed", changed)
    persistent_notification.async_register_callback(hass, notified)

    config = {"automation": [load_yaml(Path(folder) / "automation.yaml")]}
    for name in ("persistent_notification", "automation"):
        assert await async_setup_component(hass, name, config), name
    form = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    answer = {"broker": "127.0.0.1", "port": int(port)}
    result = await hass.config_entries.flow.async_configure(form["flow_id"], answer)
    assert result["result"].state is config_entries.ConfigEntryState.LOADED, result
    await hass.async_start()
    say("started", __version__)
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(*sys.argv[1:]))
