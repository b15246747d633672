"""Who may use the dashboard: this computer or the holder of the token, and never another site's page."""

import hashlib
import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stresswave.errors import InputError

_TOKEN = re.compile(r"[!-~]{16,256}")
_COOKIE_AGE_S = 90 * 86_400
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_token(text: str, where: str) -> str:
    if not _TOKEN.fullmatch(token := text.strip()):
        raise InputError(f"{where} must hold the token alone: 16 to 256 ASCII characters, with no spaces.")
    return token


def guard(token: str | None) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if token is not None:
            _require_token(request, token)
        elif not is_loopback(_host_name(request.host)):
            # Another site could point its own name at 127.0.0.1, and would then be the same origin.
            raise web.HTTPForbidden(
                text="Open the dashboard as localhost, or give it a token with --token-file."
            )
        if request.method not in ("GET", "HEAD"):
            _require_own_page(request)
        return await handler(request)

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers["Cache-Control"] = "no-store" if request.path.startswith("/api/") else "no-cache"


def _require_token(request: web.Request, token: str) -> None:
    # Cookies ignore ports, so each token has a cookie of its own name.
    name, value = (hashlib.sha256(f"{use} {token}".encode()).hexdigest() for use in ("name", "value"))
    name = f"stresswave-{name[:8]}"
    if request.path == "/" and _same(request.query.get("token", ""), token):
        redirect = web.HTTPSeeOther("/")
        redirect.set_cookie(
            name, value, max_age=_COOKIE_AGE_S, httponly=True, samesite="Lax", secure=request.secure
        )
        raise redirect
    bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
    if not (_same(bearer, token) or _same(request.cookies.get(name, ""), value)):
        raise web.HTTPUnauthorized(
            text="This dashboard needs its token. Open the address that it printed, which ends in ?token=...",
            headers={"WWW-Authenticate": "Bearer"},
        )


def _require_own_page(request: web.Request) -> None:
    """A browser sends JSON to another origin only after asking, and this server never says yes."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    own = (
        site == "same-origin"
        if site
        else origin in (None, f"http://{request.host}", f"https://{request.host}")
    )
    if not own:
        raise web.HTTPForbidden(text="Actions are taken only from the dashboard's own page.")
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send JSON, with Content-Type: application/json.")


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), wanted.encode())
