import socket
import ssl
import subprocess

import pytest

from drivers.errors import InputError
from drytwin.screen import ScreenSpec
from drytwin.screen.accounts import Accounts
from drytwin.screen.server import serve
from drytwin.screen.sessions import Sessions, TooManyAttempts
from tests.drytwin.screen.test_api import ACTIONS
from tests.stations import NotingStation, client_of, write_record
from tests.support import program

PASSWORD = "a long password"
VIEWS = ["api/live", "api/state", "api/description", "api/trend", "api/events", "api/batches", "api/export", "report"]


@pytest.fixture
def accounts(tmp_path):
    accounts = Accounts(tmp_path / "accounts.json")
    accounts.add("Day shift", "operator", PASSWORD)
    accounts.add("wall", "viewer", PASSWORD)
    return accounts


@pytest.fixture
def own_station(tmp_path):
    return NotingStation(write_record(tmp_path, []))


@pytest.fixture
def locked(own_station, accounts, tmp_path):
    with client_of(own_station, accounts=tmp_path / "accounts.json", allowed_hosts=["line1.example"]) as client:
        yield client


def sign_in(client, name, password=PASSWORD):
    return client.post("/api/session", json={"name": name, "password": password})


def action_statuses(client):
    return {client.post(f"/api/{path}", json=body).status_code for path, body, _ in ACTIONS}


def test_strangers_get_nothing_viewers_see_and_operators_act(locked, own_station):
    assert {locked.get(path).status_code for path in VIEWS} == action_statuses(locked) == {401}
    assert locked.get("/").status_code == locked.get("/health").status_code == 200

    sign_in(locked, "wall")
    assert locked.get("/api/state").status_code == 200
    assert action_statuses(locked) == {403}
    assert own_station.calls == []

    sign_in(locked, "day SHIFT ")
    assert action_statuses(locked) == {204}
    assert {call[-1] for call in own_station.calls} == {"Day shift"}


@pytest.mark.parametrize("ending", ["sign out", "new password", "removal"])
def test_a_sign_in_can_be_ended_at_once(locked, accounts, ending):
    cookie = {"cookie": sign_in(locked, "wall").headers["set-cookie"].split(";")[0]}
    assert locked.get("/api/state", headers=cookie).status_code == 200
    {
        "sign out": lambda: locked.delete("/api/session"),
        "new password": lambda: accounts.add("wall", "viewer", "another password"),
        "removal": lambda: accounts.remove("wall"),
    }[ending]()
    assert locked.get("/api/state", headers=cookie).status_code == 401


def test_five_wrong_passwords_bar_the_right_one(locked):
    assert [sign_in(locked, "wall", "mistyped").status_code for _ in range(5)] == [401] * 5
    barred = sign_in(locked, "wall")
    assert barred.status_code == 429
    assert 0 < int(barred.headers["retry-after"]) <= 300


def test_the_bar_holds_for_one_panel_and_five_minutes(accounts, tmp_path):
    now = 0
    sessions = Sessions(accounts, tmp_path / "sign-ins.json", clock=lambda: now)
    for _ in range(5):
        assert sessions.sign_in("wall", "mistyped", "panel 1") is None
    with pytest.raises(TooManyAttempts):
        sessions.sign_in("wall", PASSWORD, "panel 1")
    assert sessions.sign_in("wall", PASSWORD, "panel 2")
    now = 301
    assert sessions.sign_in("wall", PASSWORD, "panel 1")


def test_a_sign_in_outlasts_a_restart_but_an_operators_not_a_day(accounts, tmp_path):
    now, path = 0, tmp_path / "sign-ins.json"
    before = Sessions(accounts, path, clock=lambda: now)
    operator, viewer = (before.sign_in(name, PASSWORD, "panel") for name in ("Day shift", "wall"))
    after = Sessions(accounts, path, clock=lambda: now)
    assert after.account(operator).name == "Day shift"
    assert operator not in path.read_text()
    now = 86400
    assert (after.account(operator), after.account(viewer).name) == (None, "wall")


def test_only_this_computers_names_are_served(locked):
    statuses = {
        host: locked.get("/health", headers={"host": host}).status_code
        for host in ("localhost:1", "LINE1.example", "other.example", "localhost.other.example")
    }
    assert list(statuses.values()) == [200, 200, 400, 400]


@pytest.mark.parametrize(
    ("request_parts", "status"),
    [
        ({"json": {}, "headers": {"origin": "http://other.example"}}, 403),
        ({"json": {}, "headers": {"origin": "http://127.0.0.1:1"}}, 403),
        ({"json": {}, "headers": {"origin": "null"}}, 403),
        ({"data": {"name": "a form"}}, 415),
        ({"json": {"name": "x" * 17000}}, 413),
        ({"content": [b"x" * 17000]}, 413),
    ],
)
def test_foreign_and_oversized_requests_do_nothing(client, station, request_parts, status):
    assert client.post("/api/batch/end", **request_parts).status_code == status
    assert station.calls == []


def test_the_page_may_load_nothing_from_elsewhere(client):
    policy = client.get("/").headers["content-security-policy"]
    assert "default-src 'self';" in policy
    assert "frame-ancestors 'none'" in policy


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"allowed_hosts": ["line1.example"]}])
def test_it_opens_to_the_network_only_with_accounts(own_station, settings):
    assert ScreenSpec().host == "127.0.0.1"
    with pytest.raises(InputError, match="needs accounts"), serve(own_station, ScreenSpec(port=0, **settings)):
        pass


def test_a_taken_port_is_named(own_station):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"), serve(own_station, ScreenSpec(port=port)):
            pass


def test_tls_carries_a_sign_in(own_station, accounts, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=line1"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([program("openssl"), *request.split(), *names, "-out", certificate, "-keyout", key], check=True)
    trust, tls = ssl.create_default_context(cafile=certificate), {"certificate": certificate, "key": key}
    with client_of(own_station, verify=trust, accounts=tmp_path / "accounts.json", tls=tls) as client:
        assert client.base_url.scheme == "https"
        assert {"HttpOnly", "Secure", "SameSite=strict"} < set(
            sign_in(client, "wall").headers["set-cookie"].split("; ")
        )
        assert client.get("/api/state").status_code == 200
    with pytest.raises(InputError, match="matching pair"), client_of(own_station, tls=tls | {"key": certificate}):
        pass
