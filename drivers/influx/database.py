"""Synchronous writes and InfluxQL queries, the same for every version."""

import json
import re
import ssl
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from drivers.errors import InputError
from drivers.influx.spec import InfluxSpec

# A 400 can also mean a wrong scheme or a malformed token. Only one that speaks of the points is their fault.
_ABOUT_POINTS = re.compile(r"partial write|pars(e|ing)|line protocol|type conflict|column type|retention policy", re.I)
_REMEDIES = {
    401: "check the token, or the username and password",
    403: "these credentials lack the right",
    404: "check influxdb.version, and that the database or bucket exists",
}


class Unavailable(Exception):
    """The database did not take the request. Writing the same points again is safe: they merge."""

    def __init__(self, cause: str, status: int = 0) -> None:
        super().__init__(cause)
        self.status = status


class Rejected(NamedTuple):
    line: str
    cause: str


class Database:
    def __init__(self, spec: InfluxSpec) -> None:
        self._spec = spec
        token = spec.token.reveal().strip() if spec.token else None
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("influxdb.token holds more than a token. Put the token alone in its file or variable.")
        if spec.ca_file:
            try:
                ssl.create_default_context(cafile=spec.ca_file)
            except OSError as error:
                raise InputError(f"influxdb.ca_file: cannot load {spec.ca_file}: {error.strerror}.") from error
        self._client = InfluxDBClient(
            spec.url,
            token=f"{spec.username}:{spec.password.reveal()}" if spec.password else token or "",
            auth_basic=spec.password is not None,
            org=spec.org or "-",  # InfluxDB 3 ignores it
            timeout=int(spec.timeout_s * 1000),
            ssl_ca_cert=spec.ca_file and str(spec.ca_file),
        )
        self._writer = self._client.write_api(SYNCHRONOUS)  # the batching mode drops data in silence
        self._name = spec.bucket or spec.database or ""
        self._target = [("db", self._name), *([("rp", spec.retention_policy)] if spec.retention_policy else [])]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def write(self, lines: Sequence[str]) -> list[Rejected]:
        """Store lines of line protocol, timed in nanoseconds, and return those that the database refuses."""
        if not lines:
            return []
        try:
            self._send("\n".join(lines).encode(errors="replace"))
        except Unavailable as error:
            if error.status not in (413, 422) and not (error.status == 400 and _ABOUT_POINTS.search(str(error))):
                raise
            if len(lines) == 1:
                return [Rejected(lines[0], str(error))]
            # No version says reliably which lines it kept, so halve until the culprits stand alone.
            return self.write(lines[: len(lines) // 2]) + self.write(lines[len(lines) // 2 :])
        return []

    def query(self, influxql: str, values: Mapping[str, str] | None = None) -> list[dict[str, Any]]:
        """The series of one statement, timed in nanoseconds. Text goes in `values` and is `$name` in the statement."""
        parameters = [("q", influxql), ("epoch", "ns"), *([("params", json.dumps(values))] if values else [])]
        answer = self._post("/query", parameters, b"")
        try:
            result = json.loads(answer)["results"][0]
        except (ValueError, LookupError, TypeError) as error:
            raise Unavailable(f"{self._spec.url} does not answer as InfluxDB does", 200) from error
        if "error" in result:
            raise Unavailable(f"InfluxDB at {self._spec.url}: {result['error']}", 200)
        return list(result.get("series", []))

    def _send(self, body: bytes) -> None:
        if self._spec.version > 1:
            try:
                self._writer.write(self._name, record=body)
            except (ApiException, HTTPError, OSError, UnicodeError) as error:
                raise self._explain(error) from error
            return
        try:
            self._post("/write", [], body)
        except Unavailable as error:
            if error.status != 404 or "database not found" not in str(error):
                raise
            self.query(f"CREATE DATABASE {identifier(self._name)}")
            self._post("/write", [], body)

    def _post(self, path: str, parameters: list[tuple[str, str]], body: bytes) -> str:
        """The client has no call for the 1.x routes, but lends its connections and credentials."""
        try:
            answer = self._client.api_client.call_api(
                path,
                "POST",
                query_params=self._target + parameters,
                header_params={"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"},
                body=body,
                _return_http_data_only=True,
                _preload_content=False,
            )
            return str(answer.data.decode(errors="replace"))
        except (ApiException, HTTPError, OSError) as error:
            raise self._explain(error) from error

    def _explain(self, error: Exception) -> Unavailable:
        if not isinstance(error, ApiException):
            return Unavailable(f"InfluxDB at {self._spec.url} does not answer ({error.__cause__ or error})")
        body = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
        said = " ".join(str(body or error.reason).split())[:400]
        remedy = f"; {_REMEDIES[error.status]}" if error.status in _REMEDIES else ""
        return Unavailable(f"InfluxDB at {self._spec.url}: {error.status or ''} {said}{remedy}", error.status or 0)


def identifier(name: str) -> str:
    """A measurement's, field's or database's name as InfluxQL quotes it."""
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
