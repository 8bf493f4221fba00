import io
import os
import pty
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from controller.cli import users as command
from controller.cli.arguments import parse
from controller.console.users import User, UsersFile, digest, has_password
from controller.errors import InputError
from tests.support import COMMAND

PASSWORD = "crème brûlée at 3"


@pytest.fixture
def users(tmp_path, monkeypatch, capsys):
    def run(arguments, typed=f"{PASSWORD}\r\n"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
        command.main(parse(["users", str(tmp_path), *arguments.split()]))
        return capsys.readouterr().out

    return run


def test_people_get_passwords_and_programs_tokens_and_only_hashes_are_kept(users, tmp_path):
    users("add Anna --role operator")
    old, token = users("token scraper --role viewer").strip(), users("token scraper").strip()
    anna, scraper = UsersFile(tmp_path).load().values()
    assert has_password(anna, PASSWORD)
    assert has_password(anna, PASSWORD.replace("è", "e\u0300"))
    assert not has_password(anna, PASSWORD.upper())
    assert not has_password(scraper, "")
    assert scraper.token_hash == digest(token) != digest(old)
    path = tmp_path / "users.json"
    assert token not in path.read_text()
    assert " at 3" not in path.read_text()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert [line.split() for line in users("list").splitlines()[1:]] == [
        ["Anna", "operator", "yes", "no"],
        ["scraper", "viewer", "no", "yes"],
    ]

    users("password anna", "another password")
    users("role anna --role viewer")
    users("remove scraper")
    [anna] = UsersFile(tmp_path).load().values()
    assert (anna.role, has_password(anna, "another password")) == ("viewer", True)


def test_a_slip_is_explained_and_changes_nothing(users, tmp_path):
    users("token anna --role viewer")
    before = (tmp_path / "users.json").read_bytes()
    for arguments, typed, cause in [
        ("add ANNA --role operator", PASSWORD, "anna is a user already"),
        ("add bert", PASSWORD, "needs --role"),
        ("add --role viewer", PASSWORD, "needs a NAME"),
        ("add <b> --role viewer", PASSWORD, "cannot be a user's name"),
        ("add bert --role viewer", "short", "10 to 200 characters"),
        ("password anna", "", "10 to 200 characters"),
        ("remove ana", "", "did you mean 'anna'"),
        ("token scraper", "", "give its --role"),
        ("role anna", "", "needs --role"),
        ("list anna", "", "takes no NAME"),
    ]:
        with pytest.raises(InputError, match=cause):
            users(arguments, typed)
    assert (tmp_path / "users.json").read_bytes() == before


@pytest.mark.parametrize(
    ("content", "cause"),
    [("{", "is damaged"), ('{"format": 1}', "is damaged"), ('{"format": 2}', "newer Boilerhouse")],
)
def test_a_file_that_it_cannot_read_stays_untouched(users, tmp_path, content, cause):
    (path := tmp_path / "users.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        users("token anna --role viewer")
    assert path.read_text() == content


def test_editors_at_the_same_time_lose_nobody(tmp_path):
    def add(name):
        with UsersFile(tmp_path).editing() as users:
            users[name] = User(name=name, role="viewer")

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(add, "abcdefgh"))
    assert len(UsersFile(tmp_path).load()) == 8


def test_under_sudo_the_file_goes_to_the_owner_of_the_folder(users, tmp_path, monkeypatch):
    owners, folder = [], tmp_path.stat()
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(os, "fchown", lambda _, *owner: owners.append(owner))
    users("token anna --role viewer")
    assert owners == [(folder.st_uid, folder.st_gid)]


def test_at_a_terminal_it_asks_twice_and_shows_no_password(tmp_path):
    screen, terminal = pty.openpty()
    arguments = [COMMAND, "users", tmp_path / "new", "add", "anna", "--role", "operator"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    shown = b""
    with subprocess.Popen(arguments, start_new_session=True, **streams) as process:
        for prompt in (b"Password for anna: ", b"Once more: ", b"Added the operator anna."):
            while prompt not in shown:
                shown += os.read(screen, 1000)
            if prompt.endswith(b": "):
                os.write(screen, b"a typed password\n")
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0
    assert b"typed" not in shown
    assert has_password(UsersFile(tmp_path / "new").load()["anna"], "a typed password")
