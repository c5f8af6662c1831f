"""The OPC UA driver against node-opcua, a stack that shares no code with it."""

import shutil
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from pytest import approx
from typer.testing import CliRunner

from drivers.commissioning import survey
from drivers.errors import InputError
from drivers.fieldbus import Fieldbus, Written
from drytwin.cli import app
from tests.rig import NEVER, PATIENCE_S, wiring_of
from tests.support import absent, eventually, free_port, program

pytestmark = pytest.mark.scenario

PLC = Path(__file__).parents[1] / "node_opcua"
POINTS = """
signals:
  surface: {device: plc, node: "nsu=urn:test:line;s=Pyrometer", max_age_s: 3600}
  feed: {device: plc, node: 'ns=2;s="DB1"."Counts"', scale: 0.1}
  running: {device: plc, node: "ns=2;s=Running"}
  recipe: {device: plc, node: "ns=2;s=Recipe"}
  broken: {device: plc, node: "ns=2;s=Broken"}
  uncertain: {device: plc, node: "ns=2;s=Uncertain"}
  steady: {device: plc, node: "ns=2;s=Old"}
  old: {device: plc, node: "ns=2;s=Old", max_age_s: 3600}
  misplaced: {device: plc, node: "ns=1;s=Pyrometer"}
  misspelt: {device: plc, node: "nsu=urn:test:lime;s=Nothing"}
  beat: {device: plc, node: "ns=2;s=Beat"}
actuators:
  real: {device: plc, node: "ns=2;s=Real"}
  word: {device: plc, node: "nsu=urn:test:line;s=Word", scale: 0.1}
  locked: {device: plc, node: "ns=2;s=Pyrometer"}
heartbeat: {device: plc, node: "ns=2;s=Beat"}
"""


def make_certificate(folder, name, uri):
    assert command("certificate", folder / name, "--uri", uri, "--host", "127.0.0.1").exit_code == 0


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    if not (PLC / "node_modules" / "node-opcua").is_dir():
        absent(f"node-opcua is not installed: npm install --no-package-lock --prefix {PLC}")
    folder = tmp_path_factory.mktemp("plc")
    make_certificate(folder, "server", "urn:test:plc")
    for name in ("twin", "stranger"):
        make_certificate(folder, name, f"urn:test:{name}")
    for source, target in (
        ("twin.pem", "pki/trusted/certs/twin.pem"),
        ("server.key", "pki/own/private/private_key.pem"),
    ):
        (folder / target).parent.mkdir(parents=True)
        shutil.copy(folder / source, folder / target)
    (folder / "password").write_text("пароль 1\n", "utf-8")
    (folder / "guess").write_text("123456")
    ports = free_port(), free_port()
    command = [program("node"), PLC / "plc.js", folder, *map(str, ports)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "ready\n" in process.stdout
            yield SimpleNamespace(folder=folder, open=ports[0], secure=ports[1])
        finally:
            process.kill()


def wiring(port, keys=""):
    return wiring_of(f"devices:\n  plc: {{protocol: opcua, url: 'opc.tcp://127.0.0.1:{port}', {keys}}}{POINTS}")


def secured(folder, pin="server", own="twin", key=None, password="password", mode="sign-and-encrypt", policy="null"):
    files = f"server_certificate: '{folder / pin}.pem', certificate: '{folder / own}.pem'"
    security = f"{{{files}, private_key: '{folder / (key or own)}.key', mode: {mode}, policy: {policy}}}"
    return f"timeout_s: 20, user: twin, password: {{file: '{folder / password}'}}, security: {security}"


@pytest.mark.parametrize("mode", [None, "sign", "sign-and-encrypt"])
def test_it_reads_and_writes_with_and_without_security(plc, mode):
    wired = wiring(plc.secure, secured(plc.folder, mode=mode)) if mode else wiring(plc.open, "timeout_s: 20")
    with Fieldbus(wired, NEVER) as bus:
        seen = bus.refresh(PATIENCE_S)
        assert {name: each.value if each.good else each.quality for name, each in seen.signals.items()} == {
            "surface": 141.25,
            "feed": -21.5,
            "running": 1,
            "recipe": "not a number",
            "broken": "sensor failure",
            "uncertain": "UncertainLastUsableValue",
            "steady": 7,
            "old": "stale",
            "misplaced": "unknown node",
            "misspelt": "unknown namespace",
            "beat": seen.signals["beat"].value,
        }
        assert seen.signals["steady"].time == 1577836800
        assert seen.emulated_speed is None
        assert bus.write("real", 72.3).result() == Written(True, approx(72.3), None)
        assert bus.write("word", 12.34).result() == Written(True, approx(12.3), None)
        assert bus.write("word", -1).result() == Written(False, approx(12.3), "the device cannot hold this value")
        assert bus.write("locked", 1).result() == Written(False, 141.25, "BadNotWritable")
        count = int(seen.signals["beat"].value) + 1
        bus.beat(1024 + count)
        eventually(lambda: bus.refresh(PATIENCE_S).signals["beat"].value == count)


@pytest.mark.parametrize(
    ("mistake", "cause", "hint"),
    [
        ({"pin": "stranger"}, "server certificate differs", "`server_certificate`"),
        ({"own": "stranger"}, "certificate refused", "trusted list"),
        ({"password": "guess"}, "login refused", "`password`"),
    ],
)
def test_a_wrong_certificate_or_password_is_named(plc, mistake, cause, hint):
    found = survey(wiring(plc.secure, secured(plc.folder, **mistake)), {})
    assert {each.quality for each in found.signals.values()} == {cause}
    assert hint in found.devices["plc"].hints[0]


def test_the_channels_keys_are_renewed_before_they_run_out(plc, monkeypatch):
    monkeypatch.setattr("drivers.opcua.session.CHANNEL_S", 2)
    with Fieldbus(wiring(plc.secure, secured(plc.folder)), 0.05) as bus:
        ends = time.monotonic() + 3.5
        while time.monotonic() < ends:
            assert bus.refresh(PATIENCE_S).devices["plc"].cause is None


def test_security_that_only_one_side_has_is_named(plc):
    assert survey(wiring(plc.secure), {}).devices["plc"].cause == "security required"
    assert survey(wiring(plc.open, secured(plc.folder)), {}).devices["plc"].cause == "security not offered"


def test_a_survey_finds_the_right_namespace_and_a_read_only_setpoint(plc):
    found = survey(wiring(plc.open, "timeout_s: 20"), {})
    assert 'node: "nsu=urn:test:line;s=Pyrometer"' in found.signals["misplaced"].hint
    assert "Did you mean 'urn:test:line'?" in found.signals["misspelt"].hint
    assert [each.quality for each in found.setpoints.values()] == ["good", "good", "read-only"]


@pytest.mark.parametrize("secure", [False, True])
def test_a_session_orphaned_by_a_cut_cable_is_taken_up_again(plc, network_cable, secure):
    network_cable.target = plc.secure if secure else plc.open
    keys = secured(plc.folder).replace("timeout_s: 20", "timeout_s: 2") if secure else "timeout_s: 2"
    wired = wiring_of(
        f"devices:\n  plc: {{protocol: opcua, url: 'opc.tcp://127.0.0.1:{network_cable.port}', {keys}}}\n"
        "signals:\n  sessions_ever: {device: plc, node: i=2278}"
    )
    with Fieldbus(wired, NEVER) as bus:

        def sessions_ever():
            return eventually(lambda: (seen := bus.refresh(PATIENCE_S).signals["sessions_ever"]).good and seen).value

        before = sessions_ever()
        network_cable.cut()
        assert bus.refresh(PATIENCE_S).signals["sessions_ever"].value == before > 0, "one lost reply costs no reading"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"key": "stranger"}, "is not the RSA key of"),
        ({"pin": "nowhere"}, r"Cannot read .*nowhere\.pem"),
        ({"password": "nowhere"}, "Cannot read the secret"),
    ],
)
def test_unusable_credentials_are_refused_at_the_start(plc, mistake, message):
    with pytest.raises(InputError, match=message):
        Fieldbus(wiring(plc.secure, secured(plc.folder, **mistake)), 1)


@pytest.mark.parametrize("policy", ["Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"])
@pytest.mark.parametrize("mode", ["sign", "sign-and-encrypt"])
def test_the_aes_policies(plc, policy, mode):
    assert survey(wiring(plc.secure, secured(plc.folder, mode=mode, policy=policy)), {}).signals["surface"].good


def on_open_port(plc, signals, rest=""):
    points = "".join(f"  {name}: {{device: plc, {keys}}}\n" for name, keys in signals.items())
    device = f"{{protocol: opcua, url: 'opc.tcp://127.0.0.1:{plc.open}', timeout_s: 20}}"
    return wiring_of(f"devices: {{plc: {device}}}\nsignals:\n{points}{rest}")


def test_every_form_of_node_id(plc):
    forms = {
        "ns=2;i=4000000000": 1,
        "NS2|Numeric|4000000000": 1,
        "ns=2;g=09087e75-8e5e-499b-954f-f2a9603db28a": 2,
        "NS=2; G={09087E75-8E5E-499B-954F-F2A9603DB28A}": 2,
        "nsu=urn:test:line;b=+/8B": 3,
        "svr=0;ns=urn:test:line;s=Old": 7,
    }
    found = survey(on_open_port(plc, {f"n{n}": f"node: '{form}'" for n, form in enumerate(forms)}), {})
    assert [each.value for each in found.signals.values()] == list(forms.values())


def test_an_element_of_an_array_is_read_and_written_alone(plc):
    zones = {f"zone_{index}": f"node: 'ns=2;s=Zones', index: {index}" for index in range(4)}
    wired = on_open_port(plc, zones, "actuators: {second: {device: plc, node: 'ns=2;s=Zones', index: 1}}")
    with Fieldbus(wired, NEVER) as bus:
        bus.refresh(PATIENCE_S)
        assert bus.write("second", 85).result() == Written(True, 85)
        signals = bus.refresh(PATIENCE_S).signals.values()
    assert [each.value if each.good else each.quality for each in signals] == [70, 85, 90, "no such element"]


def test_check_names_the_key_for_an_array(plc):
    found = survey(on_open_port(plc, {"whole": "node: 'ns=2;s=Zones'", "guess": "node: 'ns=2;s=Zones[2]'"}), {})
    assert "`index`" in found.signals["whole"].hint
    assert '`node: "ns=2;s=Zones", index: 2`' in found.signals["guess"].hint


def test_each_line_of_browse_can_be_pasted_into_a_plant_file(plc):
    lines = command("browse", f"opc.tcp://127.0.0.1:{plc.open}").stdout.splitlines()[:-1]
    keys = {line.split("  # ")[1].split(": ")[0]: yaml.safe_load(line) for line in lines}
    pasted = wiring_of(
        yaml.safe_dump(
            {"devices": {"plc": {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{plc.open}"}}, "signals": keys}
        )
    )
    values = {name: each.value for name, each in survey(pasted, {}).signals.items()}
    expected = {"Pyrometer": 141.25, '"DB1"."Counts"': -215, "Zones": 70, "Numbered": 1, "Guid": 2, "Opaque": 3}
    assert values.items() >= expected.items()
    assert "Recipe" not in values
    chosen = command("browse", f"opc.tcp://127.0.0.1:{plc.open}", "--match", "pyro").stdout
    assert chosen.startswith('{device: plc, node: "nsu=urn:test:line;s=Pyrometer"}  # Pyrometer: 141.25 (Double)\n# ')


def test_browse_names_why_it_cannot_connect(plc):
    result = command("browse", f"opc.tcp://127.0.0.1:{plc.secure}")
    assert (result.exit_code, "security required" in result.stderr) == (1, True)


def test_the_certificate_is_an_applications_and_is_never_overwritten(tmp_path):
    make_certificate(tmp_path, "twin", "urn:mill:line-1")
    arguments = [program("openssl"), "x509", "-inform", "der", "-in", tmp_path / "twin.der", "-noout", "-text"]
    text = subprocess.run(arguments, capture_output=True, text=True).stdout
    for part in ("CA:FALSE", "URI:urn:mill:line-1, IP Address:127.0.0.1", "Data Encipherment", "Client Authentication"):
        assert part in text
    before = (tmp_path / "twin.key").read_bytes()
    assert "exists" in str(command("certificate", tmp_path / "twin.pem").exception)
    assert (tmp_path / "twin.key").read_bytes() == before
