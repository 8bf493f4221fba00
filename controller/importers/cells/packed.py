"""A column's cells, packed so that millions of them take little memory."""

import zlib
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Codes = NDArray[np.int32]

_Thing = TypeVar("_Thing")
_Key = TypeVar("_Key", bound=Hashable)

_BLOCK = 100_000
_SAMPLE, _SAMPLED_BLOCKS = 500, 10


class Cells:
    """Python takes 60 bytes for a short text, and a compressed block about 3.

    To run through the cells is cheap, but to look one up unpacks its whole block.
    """

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self._blocks: list[bytes | list[str]] = []
        self._starts = [0]
        self._filled: list[int] = []
        for block in batches(cells, _BLOCK // 10):
            self.extend(block)

    def extend(self, block: list[str]) -> None:
        if any(block):
            self._filled.append(len(self._blocks))
        text = "\0".join(block)
        # A workbook's numbers are a kind of text of their own, and must stay so.
        plain = set(map(type, block)) == {str} and text.count("\0") == len(block) - 1
        self._blocks.append(zlib.compress(text.encode(), 1) if plain else block)
        self._starts.append(self._starts[-1] + len(block))

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(_unpacked, self._blocks))

    def __getitem__(self, row: int | np.intp) -> str:
        block = bisect_right(self._starts, int(row)) - 1
        return _unpacked(self._blocks[block])[row - self._starts[block]]

    @cached_property
    def sample(self) -> list[str]:
        """Some of the filled cells, from end to end."""
        blocks = self._filled[:: len(self._filled) // _SAMPLED_BLOCKS + 1]
        filled = [cell for block in blocks for cell in _unpacked(self._blocks[block]) if cell]
        return filled[:: len(filled) // _SAMPLE + 1]

    def few_distinct(self, most: int) -> set[str] | None:
        """All the filled cells, unless there are more kinds than that."""
        found = set(self.sample)
        for block in self._blocks:
            if len(found) > most:
                break
            found.update(filter(None, _unpacked(block)))
        return found if len(found) <= most else None

    def split(self, groups: Codes, count: int) -> list["Cells"]:
        """The cells of each group, given each row's."""
        parts = [Cells() for _ in range(count)]
        for number, block in enumerate(batches(self, _BLOCK)):
            members: dict[int, list[str]] = {}
            for group, cell in zip(groups[number * _BLOCK :][:_BLOCK].tolist(), block, strict=True):
                members.setdefault(group, []).append(cell)
            for group, cells in members.items():
                parts[group].extend(cells)
        return parts


def batches(things: Iterable[_Thing], size: int) -> Iterator[list[_Thing]]:
    rest = iter(things)
    while batch := list(islice(rest, size)):
        yield batch


def coded(things: Iterable[_Key]) -> tuple[list[_Key], Codes]:
    """The distinct things in order of appearance, and each row's place among them."""
    places: dict[_Key, int] = {}
    codes = np.fromiter((places.setdefault(thing, len(places)) for thing in things), np.int32)
    return list(places), codes


def _unpacked(block: bytes | list[str]) -> list[str]:
    return zlib.decompress(block).decode().split("\0") if isinstance(block, bytes) else block
