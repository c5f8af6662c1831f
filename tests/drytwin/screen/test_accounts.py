import json

import pytest

from drivers.errors import InputError
from drytwin.screen.accounts import Accounts
from tests.support import drytwin

PASSWORD = "a long password"


def test_the_command_adds_changes_lists_and_removes(tmp_path):
    path = tmp_path / "accounts.json"
    drytwin("account", "add", path, "Day shift", "--role", "operator", input="the first one\n", check=True)
    drytwin("account", "add", path, "Day shift", input=f"{PASSWORD}\r\n", check=True)
    drytwin("account", "add", path, "wall", input=PASSWORD, check=True)
    assert json.loads(drytwin("account", "list", path, "--json").stdout) == {
        "accounts": {"Day shift": {"role": "operator"}, "wall": {"role": "viewer"}}
    }
    assert Accounts(path).verify("Day shift", PASSWORD)
    assert Accounts(path).verify("Day shift", "the first one") is None
    assert PASSWORD not in path.read_text()
    assert "$argon2id$" in path.read_text()

    misspelt = drytwin("account", "remove", path, "wal")
    assert (misspelt.returncode, "Did you mean 'wall'?" in misspelt.stderr) == (2, True)
    drytwin("account", "remove", path, "wall", check=True)
    assert [account.name for account in Accounts(path).all()] == ["Day shift"]


@pytest.mark.parametrize(
    ("name", "password", "cause"),
    [("wall", "short", "8 to 256"), (" ", PASSWORD, "1 to 64"), ("Twin", PASSWORD, "audit trail")],
)
def test_a_bad_account_is_refused(tmp_path, name, password, cause):
    with pytest.raises(InputError, match=cause):
        Accounts(tmp_path / "accounts.json").add(name, "viewer", password)
    assert not list(tmp_path.iterdir())


def test_a_file_of_another_kind_is_never_overwritten(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text("name: line")
    with pytest.raises(InputError, match=r"not an accounts file: Invalid JSON.* line 1"):
        Accounts(path).add("wall", "viewer", PASSWORD)
    assert path.read_text() == "name: line"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_file_survives_notepad(tmp_path, encoding):
    path = tmp_path / "accounts.json"
    Accounts(path).add("Зміна 1", "viewer", PASSWORD)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert Accounts(path).verify("зміна 1", PASSWORD).name == "Зміна 1"
