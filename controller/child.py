"""A helper process that never outlives its parent, and that can be held to a deadline."""

import os
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from controller.errors import RunError
from controller.startup import import_for_life


class Child:
    """Runs `module:function` on its end of a connection, which closes when the parent ends.

    It has a session of its own, so Ctrl-C reaches the parent alone and the parent ends it.
    """

    def __init__(self, title: str, target: str) -> None:
        self._title = title
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, target, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, question: object, deadline_s: float) -> Any:
        """The answer to a question, raised if it is a `RunError`. A silent child is killed."""
        overdue = threading.Event()

        def give_up() -> None:
            overdue.set()
            self.kill()

        # A timer, as a hung child can block us midway through a long question or answer too.
        timer = threading.Timer(deadline_s, give_up)
        timer.daemon = True
        timer.start()
        try:
            self._connection.send(question)
            answer = self._connection.recv()
        except (EOFError, OSError) as error:
            silent = f"gave no answer within {deadline_s:g} s"
            cause = silent if overdue.is_set() else "ended unexpectedly"
            self.kill()
            raise RunError(f"{self._title} {cause}") from error
        finally:
            timer.cancel()
            timer.join()
        if isinstance(answer, RunError):
            raise answer
        return answer

    def kill(self) -> None:
        """End the process. Another thread's `ask` then fails at once."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        self._connection.close()


def _end_with_the_parent(descriptor: int) -> None:
    """A busy child would not look at its connection until its work was done."""
    watch = select.poll()
    watch.register(descriptor, select.POLLHUP)
    if any(events & select.POLLHUP for _, events in watch.poll()):
        os._exit(0)


def _main(target: str, descriptor: str) -> None:
    threading.Thread(target=_end_with_the_parent, args=[int(descriptor)], daemon=True).start()
    module, function = target.split(":")
    serve: Callable[[Connection[Any, Any]], None] = getattr(import_for_life(module), function)
    try:
        with Connection(int(descriptor)) as connection:
            serve(connection)
    except (EOFError, ConnectionError):
        sys.exit(0)  # The parent has gone, which is the signal to end.


if __name__ == "__main__":
    _main(*sys.argv[1:])
