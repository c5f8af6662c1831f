"""What every request passes first: the Host, Origin and size checks, and the headers of every reply."""

import asyncio
import re

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from drytwin.screen.spec import ScreenSpec, is_loopback

LARGEST_BODY = 16_384
BODY_TIMEOUT_S = 10

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "  # plotly styles its own elements
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_REPLY_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
]


class _Rejected(Exception):
    """Its arguments are the status and the message."""


class Gate:
    def __init__(self, app: ASGIApp, spec: ScreenSpec) -> None:
        self._app = app
        self._names = {spec.host.lower(), *spec.allowed_hosts} - {"0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = b"no-cache" if scope["path"].startswith("/static/") else b"no-store"
                message["headers"] = [*message["headers"], *_REPLY_HEADERS, (b"cache-control", caching)]
            await send(message)

        headers = Headers(scope=scope)
        try:
            self._check_source(headers, own_address=scope["server"][0])
            unread = [await _whole_body(headers, receive)]
        except _Rejected as rejected:
            status, detail = rejected.args
            await JSONResponse({"detail": detail}, status, {"connection": "close"})(scope, receive, send_with_headers)
            return

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send_with_headers)

    def _check_source(self, headers: Headers, own_address: str) -> None:
        host = headers.get("host", "").lower()
        name = (match[1] or match[2]) if (match := _HOST.fullmatch(host)) else ""
        if not (name in self._names or name == own_address or is_loopback(name)):
            raise _Rejected(400, "The Host header names another computer. Add the name to screen.allowed_hosts.")
        if "origin" in headers and headers["origin"].lower() not in (f"http://{host}", f"https://{host}"):
            raise _Rejected(403, "The request comes from another site's page.")


async def _whole_body(headers: Headers, receive: Receive) -> Message:
    too_large = _Rejected(413, f"A request may hold at most {LARGEST_BODY} bytes.")
    if int(headers.get("content-length", 0)) > LARGEST_BODY:
        raise too_large
    body, more = b"", True
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            while more:
                message = await receive()
                if message["type"] == "http.disconnect":
                    raise _Rejected(400, "The request broke off.")
                body, more = body + message.get("body", b""), message.get("more_body", False)
                if len(body) > LARGEST_BODY:
                    raise too_large
    except TimeoutError:
        raise _Rejected(408, f"The request did not arrive within {BODY_TIMEOUT_S} s.") from None
    if body and not headers.get("content-type", "").lower().startswith("application/json"):
        raise _Rejected(415, "Send JSON, with the header 'Content-Type: application/json'.")
    return {"type": "http.request", "body": body}
