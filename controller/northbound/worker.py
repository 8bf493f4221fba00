"""The process that serves SCADA. It takes the `[scada]` table, and then one status after another.

None stands for a scan that is overdue. Each answer says why SCADA is not served, or is empty.
"""

import asyncio
import math
from multiprocessing.connection import Connection
from typing import Any

from controller.logs import configure_logs
from controller.northbound.server import ScadaServer
from controller.operations.schema import Status
from controller.plant.northbound import Scada
from drivers.clock import wall_s
from drivers.connection import cause_of
from drivers.credentials import (
    SCADA,
    CredentialError,
    check_dates,
    load_credentials,
    load_identity,
    login_faults,
    read_certificate,
)

_RETRY_S = 3.0
_SILENT_S = 5.0  # A service that hangs cannot say so.


def serve(connection: "Connection[Any, Any]") -> None:
    configure_logs()
    asyncio.run(_serve(connection))


async def _serve(connection: "Connection[Any, Any]") -> None:
    host = _Host(connection.recv())
    connection.send("")
    while True:
        if not await asyncio.to_thread(connection.poll, _SILENT_S):
            await host.show(None)
        connection.send(await host.show(await asyncio.to_thread(connection.recv)))


class _Host:
    def __init__(self, table: Scada) -> None:
        self._table = table
        self._server: ScadaServer | None = None
        self._failure = ""
        self._tried_s = -math.inf

    async def show(self, status: Status | None) -> str:
        if self._server:
            await (self._server.show(status) if status else self._server.show_nothing())
        if status and wall_s() - self._tried_s >= _RETRY_S:
            try:
                await self._keep_open(status)
                self._failure = ""
            except CredentialError as error:
                self._failure = str(error)
            except OSError as error:
                self._failure = f"{self._table.endpoint}: {cause_of(error)}"
            self._tried_s = wall_s()
        return self._failure

    async def _keep_open(self, status: Status) -> None:
        """The nodes come before the port opens, as a client may not ask again for a missing one."""
        if self._server is None:
            login = self._table.login
            if login and (faults := login_faults(login, SCADA)):
                raise CredentialError(faults[0])
            credentials = load_credentials(login, SCADA) if login else None
            self._server = ScadaServer(self._table.endpoint, credentials)
            await self._server.prepare()
            await self._server.show(status)
            await self._server.start()
        elif not self._server.listening:
            await self._server.listen()
        await _keep_certified(self._server)


async def _keep_certified(server: ScadaServer) -> None:
    """A renewed certificate ends its alarm, so the old one must not stay in service unseen."""
    if server.credentials and server.own:
        party = server.credentials.party
        if read_certificate(party.certificate) != server.own.certificate:
            await server.renew(load_identity(party))
        check_dates(server.own.certificate, "our own")
