"""A date that stands in columns of year, month and day, put together in one."""

from controller.importers.grid import HEAD_ROWS, Row

_DATE = (
    ("year", "yr", "jahr", "année", "anno", "año"),
    ("month", "monat", "mois", "mese", "mes"),
    ("day", "tag", "jour", "giorno", "día"),
)
_TIME = (("hour", "hr", "stunde", "heure", "ora", "hora"), ("minute", "min", "minuto"))


def with_whole_dates(rows: list[Row]) -> list[Row]:
    """The parts' other cells are emptied, so that each column keeps its number."""
    for first, names in enumerate(rows[:HEAD_ROWS]):
        if date := _places(names, _DATE):
            body = [Row(row.line, [*row.cells]) for row in rows[first:]]
            _join(body, date, "Date", "-")
            _join(body, _places(names, _TIME), "Time", ":")
            return [*rows[:first], *body]
    return rows


def _places(names: Row, parts: tuple[tuple[str, ...], ...]) -> list[int]:
    """Of every part, or else of none."""
    places = {name.casefold(): index for index, name in enumerate(names.cells)}
    found = [places[word] for words in parts for word in words if word in places]
    return found if len(found) == len(parts) else []


def _join(body: list[Row], places: list[int], name: str, mark: str) -> None:
    for number, row in enumerate(body if places else ()):
        parts = [row.cell(place) for place in places]
        if all(parts):
            for place in places:
                row.cells[place] = ""
            row.cells[min(places)] = mark.join(part.zfill(2) for part in parts) if number else name
