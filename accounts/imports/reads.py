"""A file of reads: Curbstop's own, or a meter system's export with a row for each hour."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, time
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

from accounts.imports import Outcome
from accounts.imports.faults import FileFaults
from accounts.imports.read_rows import ReadRow, save_read_rows
from accounts.layouts import list_layouts
from accounts.models import Meter, Utility
from tabular import values
from tabular.layouts import Layout
from tabular.reader import Row, Table
from tariffs.engine.units import parse_unit

REQUIRED, OPTIONAL = ["meter", "date", "read"], ["unit", "estimated"]
_BEACON = {"meter": "Meter_ID", "date": "Read_Time", "read": "Read", "unit": "Read_Unit"}
_ACLARA = {"meter": "MeterSN", "read": "ScaledRead"}
_ACLARA_UTC = Layout.of_headings("reads", "Aclara", **_ACLARA, date="ReadingTime")
_EXPORTS = [
    Layout.of_headings("reads", "Badger Beacon", **_BEACON, estimated="Estimated_Flag"),
    Layout.of_headings("reads", "Badger Beacon", **_BEACON),
    Layout.of_headings("reads", "Aclara", **_ACLARA, date="LocalTime"),
    _ACLARA_UTC,
]
_REGISTER = "register_number"


def reads_table(path: Path, layout: Layout | None = None) -> Table:
    return Table(
        path,
        REQUIRED,
        [*OPTIONAL, _REGISTER],
        layout=layout,
        candidates=[*_EXPORTS, *list_layouts("reads")],
        kept=_REGISTER.__eq__,
    )


def import_reads(
    path: Path, *, layout: Layout | None = None, skip_unknown: bool = False, unit: str | None = None
) -> Outcome:
    """`unit` is that of the rows which name none. By default it is each meter's own."""
    table, left_out = reads_table(path, layout), Counter[str]()
    rows = _parse_rows(table, left_out, skip_unknown, unit)
    outcome = save_read_rows(rows, FileFaults(table), path.name)
    outcome.warnings = left_out + outcome.warnings
    return outcome


class _Registers:
    """A compound meter reports two registers under one number. Each is a meter of its own here."""

    def __init__(self, known: set[str]) -> None:
        self._known = known
        self._seen: dict[str, list[str]] = {}

    def find_meter(self, row: Row, number: str) -> str:
        column = "register" if "register" in row.cells else "register_number"
        if not (register := row.cells.get(column, "")):
            return number
        if (own := f"{number}-{register}") in self._known:
            return own
        seen = self._seen.setdefault(number, [register])
        if register not in seen:
            seen.append(register)
            row.fault(
                f"is a second register of meter {number}, beside {seen[0]!r}. Add it to the "
                f"account as a meter numbered {own}, and mark the low-flow side",
                column,
            )
        return number if register == seen[0] else ""


def _parse_rows(
    table: Table, left_out: Counter[str], skip_unknown: bool, file_unit: str | None
) -> Iterator[ReadRow]:
    """Yields the file's reads one at a time, and counts the rows that it leaves out, by reason."""
    utility, known = Utility.current(), set(Meter.objects.values_list("number", flat=True))
    zone, unknown = ZoneInfo(utility.time_zone), set[str]()
    # An export, or a route sheet, lists meters that were not read.
    may_skip = table.layout or "last_read" in table.columns
    registers, is_export = _Registers(known), table.layout in _EXPORTS

    @lru_cache(maxsize=4096)
    def local(text: str) -> tuple[date, time | None]:
        moment = values.moment(text, utility.day_first)
        if table.layout is _ACLARA_UTC and not moment.tzinfo:
            moment = moment.replace(tzinfo=UTC)
        moment = moment.astimezone(zone) if moment.tzinfo else moment
        # A spreadsheet gives a plain date the time of midnight.
        timed = moment.time() != time() or is_export
        return moment.date(), moment.time() if timed else None

    for row in table:
        if may_skip and row.cells.get("read", "ERROR").upper() == "ERROR":
            left_out["Some rows hold no read."] += 1
            continue
        meter = row.get("meter", values.identifier, required=True)
        meter = meter and registers.find_meter(row, meter)
        if skip_unknown and meter and meter not in known:
            left_out["Reads of meters that are on no account were left out."] += 1
            continue
        day, at = row.get("date", local, required=True) or (None, None)
        value, unit = row.get("read", values.amount, required=True), row.get("unit", parse_unit)
        if unit and file_unit and unit != file_unit:
            row.fault(f"is not {file_unit}, the unit given for the whole file", "unit")
        unit = unit or file_unit
        estimated = bool(row.get("estimated", values.yes_or_no))
        if meter and meter not in unknown:
            yield ReadRow(row.number, meter, day, value, at, unit, estimated, row.cells)
            # An hourly file would be told of the same unknown meter hundreds of times.
            if table.layout and meter not in known:
                unknown.add(meter)
