"""Runs in Home Assistant's own Python: its core and its MQTT integration, set up as its dialogue does.

Each line of stdin is a service of `light` and its data. `states.json`, in the folder given, has all its entities.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component


async def main(folder):
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])

    @core.callback
    def write_states(_):
        states = {each.entity_id: {"state": each.state, **each.attributes} for each in hass.states.async_all()}
        (folder / "next.json").write_text(json.dumps(states, default=list))
        (folder / "next.json").replace(folder / "states.json")

    hass.bus.async_listen("state_changed", write_states)
    for domain in "homeassistant", "http":
        assert await async_setup_component(hass, domain, {"http": {"server_host": "127.0.0.1"}})
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    done = await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": 1883})
    assert done["type"] == "create_entry", done
    while line := await asyncio.to_thread(sys.stdin.readline):
        await hass.services.async_call("light", *json.loads(line), blocking=True)
    await hass.async_stop()


logging.basicConfig(level=logging.WARNING)
asyncio.run(main(Path(sys.argv[1])))
