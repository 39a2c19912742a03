"""What the search for a break knows of a chain: where each pixel is, and what has been repaired."""

import asyncio
import json
from typing import Any

import numpy as np
from aiohttp import web

from bridge.plan.chain import ChainPlan
from bridge.web.api import ask

routes = web.RouteTableDef()
_turn = asyncio.Lock()


@routes.get("/api/wiring")
async def _get(request: web.Request) -> web.Response:
    async with _turn:  # a long chain takes a while
        if not request.transport:
            raise web.HTTPRequestTimeout(text="The browser has stopped waiting.")
        chains = (await ask(request, lambda bridge: bridge.setup())).plan.chains
        if not (chain := next((each for each in chains if each.name == request.query.get("chain")), None)):
            raise web.HTTPBadRequest(text="There is no such chain. Choose another; /api/status lists them.")
        return web.json_response(text=await asyncio.to_thread(lambda: json.dumps(wiring_of(chain))))


def wiring_of(chain: ChainPlan) -> dict[str, Any]:
    """Pixels count from 1, as the chain was built. A ganged one has no order. `brightness` is its run's, in percent."""
    built = ["".join("RGBW"[each] for each in row) if len(set(row)) > 1 else "" for row in chain.colours.tolist()]
    now = {pixel: each.order for each in chain.repairs if each.order for pixel in each.pixels}
    gains = chain.run_grade.weigh(np.ones(chain.colours.shape, np.float32)).max(axis=1)
    return {
        "name": chain.name,
        "pixels": chain.pixels,
        "per_chip": chain.chip.pixels_per_chip,
        "places": _places(chain),
        "built_orders": built,
        "orders": [now.get(pixel, order) for pixel, order in enumerate(built)],
        "brightness": np.rint(100 * gains).astype(int).tolist(),
        "repairs": [each.text for each in chain.repairs],
        "removed": [pixel + 1 for each in chain.repairs if each.kind == "removed" for pixel in each.pixels],
        "replaced": [pixel + 1 for each in chain.repairs if each.kind == "replaced" for pixel in each.pixels],
        "inserted": [(each.after, each.inserted) for each in chain.repairs if each.inserted],
    }


def _places(chain: ChainPlan) -> list[str]:
    """Each pixel's fixture and its number on the console, and how to count to it where that is another way."""
    places = ["in no run"] * chain.pixels
    for fixture in chain.fixtures:
        along = np.argsort(np.argsort(fixture.pixels)).tolist()
        cells = None
        if fixture.cells is not None and fixture.run.shape not in ("", "points"):  # a wall counts as one picture
            cells = (fixture.cells - (0 if fixture.run.wall else fixture.cells.min(axis=0))).tolist()
        whole = [each.name for each in chain.fixtures[:2]] == [chain.name]
        for index, pixel in enumerate(fixture.pixels.tolist()):
            name = "" if whole else f"{fixture.name}, pixel {index + 1}"
            if cells:
                where = f"column {cells[index][0] + 1}, row {cells[index][1] + 1}"
            else:
                where = "" if whole or along[index] == index else f"number {along[index] + 1} from its input"
            places[pixel] = f"{name} ({where})" if name and where else name or where
    return places
