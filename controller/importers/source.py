"""A time series' file as the command line names it. Light, since `--help` imports it."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class DataFile:
    """A path, and the options that settle what the file leaves open. None leaves it to the file."""

    path: Path
    column: str | None = None
    unit: str | None = None
    values: str | None = None
    enthalpy_kj_kg: float | None = None
    time_column: str | None = None
    key_column: str | None = None
    quality_column: str | None = None
    good: str | None = None
    dates: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    content: bytes | None = field(default=None, repr=False)
    """Where it has come by another way than the disk. The path then only names it."""

    @classmethod
    def of(cls, file: "Path | DataFile") -> "DataFile":
        return file if isinstance(file, DataFile) else cls(file)

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)
