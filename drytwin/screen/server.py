"""Runs the screen's web server beside the twin."""

import asyncio
import logging
import os
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from drivers.errors import InputError
from drytwin.screen.accounts import Accounts
from drytwin.screen.app import build_app
from drytwin.screen.sessions import Sessions
from drytwin.screen.spec import ScreenSpec, TlsSpec, is_loopback
from drytwin.station import Station

log = logging.getLogger(__name__)


@contextmanager
def serve(station: Station, spec: ScreenSpec) -> Iterator[str]:
    """Serve from a background thread and yield the URL. Bad settings and a taken port raise `InputError`."""
    sessions = _sessions(station, spec)
    if spec.tls:
        _check_tls(spec.tls)
    elif not is_loopback(spec.host):
        log.warning("The screen has no TLS, so passwords cross the network as plain text. Set screen.tls.")
    with _listen(spec.host, spec.port) as listener:
        config = uvicorn.Config(
            build_app(station, spec, sessions),
            ssl_certfile=spec.tls.certificate if spec.tls else None,
            ssl_keyfile=spec.tls.key if spec.tls else None,
            http="h11",  # it bounds the size of a request's head
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=lambda: asyncio.run(server.serve([listener])), name="screen", daemon=True)
        url = _url(spec, listener.getsockname()[1])
        thread.start()
        try:
            while not server.started:
                thread.join(0.01)
                if not thread.is_alive():
                    raise RuntimeError("The screen's server stopped as it started.")
            yield url
        finally:
            server.should_exit = True
            thread.join(5)


def require_port(spec: ScreenSpec) -> None:
    """Before anything else is started, so that a taken port is all that the user hears of."""
    if is_loopback(spec.host) or spec.accounts:  # `serve` refuses the rest, before it listens
        _listen(spec.host, spec.port).close()


def _sessions(station: Station, spec: ScreenSpec) -> Sessions | None:
    if spec.accounts is None:
        if not is_loopback(spec.host) or not all(map(is_loopback, spec.allowed_hosts)):
            setting = "screen.allowed_hosts" if is_loopback(spec.host) else f"screen.host ({spec.host})"
            raise InputError(
                f"{setting} opens the screen to other computers, which needs accounts. "
                "Run 'drytwin account add FILE NAME --role operator' and set screen.accounts to FILE."
            )
        return None
    accounts = Accounts(spec.accounts)
    if not accounts.all():
        raise InputError(f"{spec.accounts} holds no account. Add one with 'drytwin account add {spec.accounts} NAME'.")
    return Sessions(accounts, station.record_path.with_name("sign-ins.json"))


def _check_tls(tls: TlsSpec) -> None:
    for path in (tls.certificate, tls.key):
        if not path.is_file():
            raise InputError(f"screen.tls names {path}, which is not a file.")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(tls.certificate, tls.key, password="")
    except OSError as error:
        raise InputError(
            f"screen.tls: cannot use {tls.certificate} with {tls.key} ({error}). "
            "They must be a matching pair in PEM form, the key without a passphrase."
        ) from error


def _listen(host: str, port: int) -> socket.socket:
    # With the protocol named, asyncio turns off Nagle's delay on each connection.
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":  # on Windows this option would let two servers share the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
        listener.listen()
    except (OSError, TypeError) as error:
        listener.close()
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"The screen cannot listen on {host} port {port}: {cause}. "
            "Stop the program that holds the port, or choose another host or port."
        ) from error
    return listener


def _url(spec: ScreenSpec, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(spec.host, spec.host)
    return f"{'https' if spec.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
