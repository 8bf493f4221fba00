"""`boilerhouse users`. A running service takes up each change at once."""

import getpass
import sys
from argparse import Namespace
from pathlib import Path

from controller.cli.inputs import tell
from controller.cli.terminal import print_table
from controller.console.users import (
    LONGEST_PASSWORD,
    User,
    Users,
    UsersFile,
    check_name,
    digest,
    hash_password,
    key_of,
    new_token,
)
from controller.errors import InputError
from controller.text import closest


def main(args: Namespace) -> None:
    _check_usage(args)
    file = UsersFile(args.state)
    if args.action == "list":
        _list(file.load())
        return
    user = _subject(args, file.load())  # Before anyone types a password in vain.
    changes = {"role": args.role} if args.role else {}
    if args.action in ("add", "password"):
        changes["password_hash"] = hash_password(_ask_for_a_password(user.name))
    elif args.action == "token":
        changes["token_hash"] = digest(token := new_token())
    _make_folder(args.state)
    with file.editing() as users:
        users[key_of(user.name)] = user = _subject(args, users).model_copy(update=changes)
        if args.action == "remove":
            del users[key_of(user.name)]
    tell(_DONE[args.action].format(name=user.name, role=user.role))
    if args.action == "token":
        print(token)


_DONE = {
    "add": "Added the {role} {name}.",
    "password": "The {role} {name} has a new password, and is logged out everywhere.",
    "role": "{name} now has the role {role}.",
    "token": "The {role} {name} has a new token, in place of any other. It is shown only now.",
    "remove": "Removed {name}, with any logins and token.",
}


def _check_usage(args: Namespace) -> None:
    if (args.name is None) != (args.action == "list"):
        raise InputError(f"{args.action}: {'takes no' if args.name else 'needs a'} NAME")
    if args.role and args.action in ("list", "password", "remove"):
        raise InputError(f"{args.action}: takes no --role")
    if not args.role and args.action == "role":
        raise InputError("role: needs --role viewer or --role operator")
    if not args.state.is_dir() and (args.state.exists() or args.action not in ("add", "token")):
        raise InputError(f"{args.state}: is not a folder; give the one that follows run's --state")


def _subject(args: Namespace, users: Users) -> User:
    """A new user needs a role, so that a slip of the finger adds nobody."""
    if user := users.get(key_of(args.name)):
        if args.action == "add":
            raise InputError(f"{user.name} is a user already; see the actions password and role")
        return user
    if args.action in ("add", "token") and args.role:
        check_name(args.name)
        return User(name=args.name, role=args.role)
    if args.action == "add":
        raise InputError("add: needs --role viewer or --role operator")
    meant = closest(args.name, (user.name for user in users.values()))
    hint = f"; did you mean {meant!r}?" if meant else ""
    if args.action == "token" and not meant:
        hint = "; to add a program, give its --role"
    raise InputError(f"no user is named {args.name!r}{hint}")


def _ask_for_a_password(name: str) -> str:
    """From a prompt or from standard input. An argument would show in the list of processes."""
    try:
        if not sys.stdin.isatty():
            return sys.stdin.buffer.readline(8 * LONGEST_PASSWORD).decode().rstrip("\r\n")
        password = getpass.getpass(f"Password for {name}: ")
        if getpass.getpass("Once more: ") != password:
            raise InputError("the two passwords differ")
    except (EOFError, UnicodeError) as error:
        raise InputError("no password was given as a line of UTF-8 text") from error
    return password


def _make_folder(state: Path) -> None:
    if not state.is_dir():
        try:
            state.mkdir(parents=True)
        except OSError as error:
            raise InputError(f"{state}: cannot be made: {error.strerror}") from error
        tell(f"Made the folder {state}. Give the same one to run's --state.")


def _list(users: Users) -> None:
    if not users:
        tell("There is no user yet. Add one with: boilerhouse users STATE add NAME --role operator")
        return
    rows = [
        (u.name, u.role, *("yes" if secret else "no" for secret in (u.password_hash, u.token_hash)))
        for _, u in sorted(users.items())
    ]
    print_table([("name", "role", "password", "token"), *rows])
