"""Finding points' nodes on an OPC UA server."""

from collections.abc import Sequence
from functools import partial

from asyncua import ua
from asyncua.client.client import Client

from drivers.connection import LinkError
from drivers.encoding import Name, Point
from drivers.link import Link
from drivers.opcua import nodes
from drivers.opcua.client_adapter import follow_paths
from drivers.opcua.protocol import names_of
from drivers.opcua.requests import Batches, Guard


class Directory:
    """Lasts for one connection: a restarted server may number namespaces and nodes afresh."""

    def __init__(self, client: Client, namespaces: Sequence[str]) -> None:
        self._client, self._namespaces = client, namespaces
        self._found: dict[tuple[Name, ...], ua.NodeId] = {}
        self._batches = Batches()

    def knows(self, link: Link, points: Sequence[Point]) -> bool:
        return all(names_of(link, point) in self._found for point in points)

    def ids(self, link: Link, points: Sequence[Point]) -> list[ua.NodeId]:
        """A path that leads nowhere gets the null id, which a server answers with a bad status."""
        return [self._found.get(names_of(link, point), ua.NodeId()) for point in points]

    def forget(self, path: tuple[Name, ...]) -> None:
        """A new program can move a node while the connection stands."""
        self._found.pop(path, None)

    async def look_up(self, link: Link, points: Sequence[Point], guard: Guard) -> None:
        wanted = {name.namespace for point in points for name in names_of(link, point)}
        if not wanted.issubset(self._namespaces):
            async with guard():
                self._namespaces = await self._client.get_namespace_array()
                if lacking := sorted(wanted.difference(self._namespaces)):
                    raise LinkError(f"the server has no namespace {lacking[0]}")
        for point in points:
            if not point.path:
                [name] = names_of(link, point)
                self._found[name,] = nodes.node_id(name, self._namespaces)
        if paths := [p.path for p in points if p.path and p.path not in self._found]:
            asked = [nodes.browse_path(path, self._namespaces) for path in paths]
            follow = partial(follow_paths, self._client)
            results = await self._batches.ask(asked, follow, guard)
            for path, result in zip(paths, results, strict=True):
                if result.StatusCode.is_good() and len(result.Targets) == 1:
                    target = result.Targets[0].TargetId
                    self._found[path] = ua.NodeId(target.Identifier, target.NamespaceIndex)
