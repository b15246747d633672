"""What the routes share: the running parts, checked input, and errors as JSON."""

import asyncio
import functools
import json
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from aiohttp import web
from aiohttp.typedefs import Handler

from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt import payloads
from stresswave_host.dashboard.feed import Feed
from stresswave_host.dashboard.jobs import Jobs
from stresswave_host.dashboard.live import LiveDevices
from stresswave_host.dashboard.settings import Settings
from stresswave_host.history.store import History
from stresswave_host.sittings.blocks import OutOfTurn
from stresswave_host.sittings.wearers import Wearer

_T = TypeVar("_T")
_KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false", dict: "an object"}


@dataclass(frozen=True)
class Parts:
    settings: Settings
    board: LiveDevices
    history: History
    jobs: Jobs
    feed: Feed


PARTS = web.AppKey("parts", Parts)


class Given:
    """A request's values: the path's, and the query's or the JSON body's."""

    def __init__(self, values: Mapping[str, Any], parts: Parts) -> None:
        self._values, self._parts = values, parts

    def optional(self, name: str, kind: type[_T]) -> _T | None:
        value = self._values.get(name)
        if value is None or type(value) is kind or (kind is float and type(value) is int):
            return cast("_T | None", value)
        raise InputError(f"{name} must be {_KINDS[kind]}.")

    def required(self, name: str, kind: type[_T]) -> _T:
        if (value := self.optional(name, kind)) is None:
            raise InputError(f"{name} is missing. It must be {_KINDS[kind]}.")
        return value

    def wearer(self) -> Wearer:
        return Wearer(self._parts.settings.data_dir, self.required("wearer", str))


def endpoint(function: Callable[[Parts, Given], object]) -> Callable[[web.Request], Awaitable[web.Response]]:
    """Makes a handler of a function that may block, and whose result is sent as JSON."""

    @functools.wraps(function)
    async def handle(request: web.Request) -> web.Response:
        parts = request.app[PARTS]
        values = request.query if request.method != "POST" else payloads.decode(await request.read() or b"{}")
        if values is None:
            raise InputError("The request's body must be a JSON object.")
        result = await asyncio.to_thread(function, parts, Given({**values, **request.match_info}, parts))
        return web.json_response(text=json.dumps(result, separators=(",", ":"), allow_nan=False))

    return handle


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except StresswaveError as error:
        status = 409 if isinstance(error, OutOfTurn) else 400 if isinstance(error, InputError) else 503
        return web.json_response({"error": str(error)}, status=status)
    except OSError as error:
        text = f"{error.filename or 'The disk'}: {error.strerror}. Check the free space and permissions."
        return web.json_response({"error": text}, status=507)
