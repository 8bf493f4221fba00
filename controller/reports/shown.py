"""A report as people read it. The terminal, the page and the console only lay this out."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from controller.history.events import Recorded
from controller.plant.accounts import By
from controller.plant.schema import Plant
from controller.reports import columns
from controller.reports.columns import Column
from controller.reports.schema import Account, Accounts, Report

_UNKNOWN = "?"
_SHOWS_PCT = 0.05  # A smaller share would be shown as none.
_ALWAYS_SHOWN = ("on_h", "off_h", "starts", "trips", "in_control_h", "advising_h")
_KEY = (
    "≈ marks a figure of which a part is estimated, and Estimated is the largest such part in its "
    "row. An amount counts only the time that is covered, and ? is unknown. Cost is fuel at the "
    "prices of its time, with fees, carbon and the hourly costs of the plant file. Over curve is "
    "the metered fuel's excess over the plant file's curve, on line."
)

_BASELINES = {"advising": "the time advising", "dates": "the history", "log": "the plant's log"}
_OF_A_SAVING = ("adjusted_baseline", "metered", "saving", "low", "high")

Kind = Literal["plain", "total", "gap"]


class Row(Recorded):
    kind: Kind
    name: str
    cells: tuple[str, ...]


class ShownTable(Recorded):
    title: str
    heads: tuple[str, ...]
    """With `units`, for the names and then for each cell."""
    units: tuple[str, ...]
    rows: tuple[Row, ...]


class ShownSaving(Recorded):
    conclusion: str
    table: ShownTable | None
    remarks: tuple[str, ...]


class ShownReport(Recorded):
    """Every string is plain text, in the plant's units."""

    title: str
    period: str
    by: By
    boilers: tuple[str, ...]
    totals: tuple[ShownTable, ...]
    saving: ShownSaving
    periods: tuple[ShownTable, ...]
    notes: tuple[str, ...]


class _Line(NamedTuple):
    name: str
    account: Account
    kind: Kind = "plain"


def shown(report: Report, plant: Plant, boiler: str | None = None) -> ShownReport:
    """The shifts, days or months are those of the plant, or of one boiler."""
    whole = _Line("Plant", report.plant, "total")
    totals = [*(_Line(*each) for each in report.boilers.items()), whole]
    periods = [
        _Line(
            period.name or _when(period),
            period.plant if boiler is None else period.boilers[boiler],
            "plain" if period.name else "gap",
        )
        for period in report.periods
    ]
    known = [c for c in columns.PERFORMANCE if any(c.of(t.account) is not None for t in totals)]
    if known and (report.plant.metered_pct or 0) < 100 - _SHOWS_PCT:
        known.append(columns.METERED)
    amounts = [columns.COVERED, *columns.amounts(plant, report), *known]
    running, control = (
        [c for c in group if _tells_something(c, report)]
        for group in (columns.RUNNING, columns.OF_THE_PLANT)
    )
    whose, by = boiler or "The plant", report.by
    return ShownReport(
        title=report.name,
        period=f"{_when(report)}, {report.timezone}",
        by=by,
        boilers=tuple(report.boilers),
        totals=(
            _table("Steam, fuel and cost", "Boiler", amounts, totals),
            _table("Running", "Boiler", running, totals),
            _table("Control and pressure", "", control, [whole._replace(kind="plain")]),
        ),
        saving=_saving(report, plant),
        periods=(
            _table(f"{whose} by {by}: steam, fuel and cost", by.capitalize(), amounts, periods),
            _table(
                f"{whose} by {by}: running",
                by.capitalize(),
                running + control * (boiler is None),
                [line for line in periods if line.kind != "gap"],
            ),
        )[: 2 * any(period.name for period in report.periods)],
        notes=(*report.notes, _KEY),
    )


def _saving(report: Report, plant: Plant) -> ShownSaving:
    said = report.saving
    if said["saving"] is None:
        return ShownSaving(conclusion=said["conclusion"], table=None, remarks=())
    rows = []
    for column in columns.savings(plant, report):
        if estimate := said["saving"].get(column.field):
            cells = [
                f"{estimate[key] / column.factor:z,.{column.decimals}f}" for key in _OF_A_SAVING
            ]
            pct = _UNKNOWN if estimate["saving_pct"] is None else f"{estimate['saving_pct']:z.2f}"
            rows.append(
                Row(kind="plain", name=f"{column.title}, {column.unit}", cells=(*cells, pct))
            )
    interval = f"{said['confidence']:.0%} interval"
    table = ShownTable(
        title="Against the baseline",
        heads=("", "Baseline", "Metered", "Difference", "At least", "At most", "Difference"),
        units=("", "adjusted", "", "", interval, interval, "%"),
        rows=tuple(rows),
    )

    def extent(key: str) -> str:
        first, last = (plant.local_time(said[key][end]) for end in ("start_s", "end_s"))
        hours = said[key]["metered_s"] / 3600
        return f"{hours:,.1f} metered hours from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"

    periods = (
        f"The baseline is {_BASELINES[said['baseline_source']]}: {extent('baseline')}. Its fuel "
        f"follows its steam with a CV(RMSE) of {said['fit']['cv_rmse']:.1%}. It is adjusted to the "
        f"steam of the time in control: {extent('reporting')}."
    )
    remarks = (periods, *said["cautions"], said["not_covered"])
    return ShownSaving(conclusion=said["conclusion"], table=table, remarks=remarks)


def _tells_something(column: Column, report: Report) -> bool:
    """No time outside the band is news, but no time in a state that few plants have is not."""
    value = column.of(report.plant)
    if column.field.startswith("pressure"):
        return value is not None
    return column.field in _ALWAYS_SHOWN or bool(value)


def _when(accounts: Accounts) -> str:
    return " to ".join(time[:16].replace("T", " ") for time in (accounts.start, accounts.end))


def _table(title: str, first: str, own: Sequence[Column], lines: Sequence[_Line]) -> ShownTable:
    shares = [max(c.estimated_pct(line.account) or 0.0 for c in own) for line in lines]
    marked = max(shares, default=0.0) >= _SHOWS_PCT
    rows = (
        Row(
            kind=kind,
            name=name,
            cells=(
                *(_cell(column, account, share_pct) for column in own),
                *[_UNKNOWN if account.steam_t is None else f"{share_pct:.1f}"] * marked,
            ),
        )
        for (name, account, kind), share_pct in zip(lines, shares, strict=True)
    )
    return ShownTable(
        title=title,
        heads=(first, *(column.title for column in own), *["Estimated"] * marked),
        units=("", *(column.unit for column in own), *["%"] * marked),
        rows=tuple(rows),
    )


def _cell(column: Column, account: Account, most_estimated_pct: float) -> str:
    if (value := column.of(account)) is None:
        return _UNKNOWN
    share_pct = (
        most_estimated_pct if column.field == "cost_per_t" else column.estimated_pct(account)
    )
    sign = "+" * (column.field == "fuel_over_model_pct")
    return "≈" * ((share_pct or 0.0) >= _SHOWS_PCT) + f"{value:{sign}z,.{column.decimals}f}"
