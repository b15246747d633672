"""Puts the parts together, and serves them."""

import asyncio
import errno
import os
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from stresswave.client import Client
from stresswave.errors import InputError
from stresswave.runtime.stopping import stop_signals
from stresswave_host.dashboard.api import PARTS, Parts, errors_as_json
from stresswave_host.dashboard.feed import Feed
from stresswave_host.dashboard.guard import add_headers, guard, is_loopback
from stresswave_host.dashboard.jobs import Jobs
from stresswave_host.dashboard.live import LiveDevices
from stresswave_host.dashboard.routes import TABLES
from stresswave_host.dashboard.session import lasting_session
from stresswave_host.dashboard.settings import Settings
from stresswave_host.history.store import History

_STATIC = Path(__file__).parent / "static"
_MAX_BODY_BYTES = 64 * 1024
# Commands to an absent device each hold a thread for seconds, and must not hold up a sitting's reports.
_THREADS = 32


def serve(settings: Settings, on_ready: Callable[[str, Parts], None]) -> None:
    """Until a signal stops it. `on_ready` gets the address to open, with the token if there is one."""
    if settings.token is None and not is_loopback(settings.host):
        raise InputError(f"Serving on {settings.host} needs a token.")
    with _listener(settings.host, settings.port) as listener, _running_parts(settings) as parts:
        address = _address(settings, listener.getsockname()[1])
        with suppress(KeyboardInterrupt):
            asyncio.run(_until_stopped(parts, listener, lambda: on_ready(address, parts)))


def make_app(parts: Parts) -> web.Application:
    app = web.Application(
        middlewares=[guard(parts.settings.token), errors_as_json], client_max_size=_MAX_BODY_BYTES
    )
    app[PARTS] = parts
    app.on_response_prepare.append(add_headers)
    for table in TABLES:
        app.add_routes(table)
    app.add_routes([web.get("/", _page), web.static("/static", _STATIC)])
    return app


async def _page(_: web.Request) -> web.FileResponse:
    return web.FileResponse(_STATIC / "index.html")


@contextmanager
def _running_parts(settings: Settings) -> Iterator[Parts]:
    board, history = LiveDevices(), History(settings.data_dir, opened=False)
    jobs = Jobs(settings, board, history)
    with lasting_session(settings.data_dir) as session:
        client = Client(settings.broker, telemetry=True, episodes=True, session=session, wait_for_broker=True)
        with Feed(client, board, history, settings.keep_days, jobs.observe) as feed, jobs:
            yield Parts(settings, board, history, jobs, feed)


async def _until_stopped(parts: Parts, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.set_default_executor(ThreadPoolExecutor(_THREADS))
    with suppress(NotImplementedError):  # On Windows, Ctrl+C raises KeyboardInterrupt.
        for number in stop_signals():
            loop.add_signal_handler(number, stop.set)
    runner = web.AppRunner(make_app(parts), access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    try:
        await web.SockSite(runner, listener, ssl_context=parts.settings.tls).start()
        on_ready()
        await stop.wait()
    finally:
        await runner.cleanup()


def _listener(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        if isinstance(error, OSError) and error.errno in (errno.EADDRINUSE, errno.EACCES):
            raise InputError(
                f"Cannot use port {port}: {os.strerror(error.errno)}. Choose another with --port."
            ) from None
        raise InputError(f"{host[:80]!r} is not an address of this computer. Check --host.") from None


def _address(settings: Settings, port: int) -> str:
    host = socket.gethostname() if settings.host in ("0.0.0.0", "::", "") else settings.host
    query = f"?token={quote(settings.token, safe='')}" if settings.token else ""
    return f"{'https' if settings.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/{query}"
