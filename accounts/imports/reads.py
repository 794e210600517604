"""A file of reads: Curbstop's own, or a meter system's export with a row for each hour."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from datetime import UTC, date, time
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Min

from accounts import audit
from accounts.imports import Outcome
from accounts.locks import lock
from accounts.models import Account, Change, ColumnMatch, Hookup, Meter, Read, Utility
from accounts.objections import already_billed, billed_hookups, billed_on
from basics.figures import counted, rounded, trimmed
from tabular import values
from tabular.reader import Layout, Row, Table
from tariffs.engine.units import parse_unit, ratio

REQUIRED, OPTIONAL = ["meter", "date", "read"], ["unit", "estimated"]
_BEACON = {"Meter_ID": "meter", "Read_Time": "date", "Read": "read", "Read_Unit": "unit"}
_ACLARA = {"MeterSN": "meter", "ScaledRead": "read"}
_ACLARA_UTC = _ACLARA | {"ReadingTime": "date"}
_EXPORTS: list[Layout] = [
    _BEACON | {"Estimated_Flag": "estimated"},
    _BEACON,
    _ACLARA | {"LocalTime": "date"},
    _ACLARA_UTC,
]


@dataclass(slots=True)
class _Given:
    row: int
    value: Decimal
    estimated: bool
    time: time | None


_Reads = dict[tuple[int, date], _Given]


def reads_table(path: Path) -> Table:
    remembered = list(ColumnMatch.objects.values_list("layout", flat=True))
    return Table(path, REQUIRED, OPTIONAL, [*_EXPORTS, *remembered])


@transaction.atomic
def import_reads(
    path: Path, *, skip_unknown: bool = False, midnight_is_a_time: bool = False
) -> Outcome:
    table, utility, outcome = reads_table(path), Utility.current(), Outcome()
    given: _Reads = {}
    for row, key, read in _rows(table, utility, outcome, skip_unknown, midnight_is_a_time):
        first = given.setdefault(key, read)
        if first.time != read.time:
            # Of a day's reads, the last is kept.
            given[key] = max(first, read, key=lambda each: each.time or time())
        elif (first.value, first.estimated) != (read.value, read.estimated):
            if read.time is None:
                row.fault(f"differs from row {first.row}, for the same meter and day", "read")
            given[key] = read
    if given:
        _warn(given, utility.today(), outcome)
        changed = _take_stored(given, table, outcome)
        table.refuse_faults()
        Read.objects.bulk_update(changed, ["value", "estimated", "time"], batch_size=500)
        outcome.added, outcome.changed = len(given), len(changed)
        added = f"Imported {counted(len(given), 'new read')}"
        imported = audit.note_file(added, path.name) if given else None
        while batch := [given.popitem() for _ in range(min(len(given), 2000))]:
            Read.objects.bulk_create(
                Read(
                    meter_id=meter,
                    date=day,
                    value=r.value,
                    estimated=r.estimated,
                    time=r.time,
                    imported=imported,
                )
                for (meter, day), r in batch
            )
    table.refuse_faults()
    return outcome


def _rows(
    table: Table, utility: Utility, outcome: Outcome, skip_unknown: bool, midnight_is_a_time: bool
) -> Iterator[tuple[Row, tuple[int, date], _Given]]:
    meters, zone = (
        {meter.number: meter for meter in Meter.objects.all()},
        ZoneInfo(utility.time_zone),
    )
    unknown: set[str] = set()
    # An export, or a route sheet, lists meters that were not read.
    may_skip = table.layout or "last_read" in table.columns

    @lru_cache(maxsize=4096)
    def local(text: str) -> tuple[date, time | None]:
        moment = values.moment(text, utility.day_first)
        if table.layout is _ACLARA_UTC and not moment.tzinfo:
            moment = moment.replace(tzinfo=UTC)
        moment = moment.astimezone(zone) if moment.tzinfo else moment
        # A spreadsheet gives a plain date the time of midnight.
        timed = moment.time() != time() or table.layout in _EXPORTS
        timed |= midnight_is_a_time and ":" in text
        return moment.date(), moment.time() if timed else None

    for row in table:
        if may_skip and row.cells.get("read", "ERROR").upper() == "ERROR":
            outcome.warnings["Some rows hold no read."] += 1
            continue
        number = row.get("meter", values.identifier, required=True)
        if number and number not in meters:
            if skip_unknown:
                outcome.warnings["Reads of meters that are on no account were left out."] += 1
                continue
            # An hourly file would say so hundreds of times.
            if not (table.layout and number in unknown):
                reason = (
                    "is not a known meter: check its leading zeros, or import its account first"
                )
                row.fault(reason, "meter")
            unknown.add(number)
        meter, when = meters.get(number or ""), row.get("date", local, required=True)
        value, estimated = _value(row, meter), bool(row.get("estimated", values.yes_or_no))
        if meter and when and value is not None:
            yield row, (meter.pk, when[0]), _Given(row.number, value, estimated, when[1])


def _value(row: Row, meter: Meter | None) -> Decimal | None:
    value = row.get("read", values.amount, required=True)
    unit = row.get("unit", parse_unit)
    if value is None or meter is None:
        return None
    if unit and unit != meter.unit:
        converted = Fraction(value) * ratio(unit, meter.unit)
        value = trimmed(rounded(converted, 6))
        # Tariffs differ on the gallons in a ccf, so only a power of ten is a safe conversion.
        same_measure = {unit, meter.unit} <= {"gal", "kgal", "MG"} or {unit, meter.unit} == {
            "cf",
            "ccf",
        }
        if not same_measure or value != converted or meter.multiplier != 1:
            row.fault(
                f"is not the unit of meter {meter.number}, which reads in {meter.unit}", "unit"
            )
            return None
    if reason := meter.misfit(value):
        row.fault(reason, "read")
    return value


def _warn(given: _Reads, today: date, outcome: Outcome) -> None:
    if future := sum(day > today for _, day in given):
        outcome.warnings["Some reads are dated after today."] = future
    firsts = dict(Hookup.objects.values_list("meter").annotate(Min("start_date")).order_by())
    if early := sum(day < firsts.get(meter, date.min) for meter, day in given):
        outcome.warnings[
            "Some reads are from before their meter's start date, so no chart or average uses "
            "them. If they are this customer's, give the account an earlier start_date."
        ] = early
    for hookup in Hookup.objects.exclude(meter=None).select_related("meter"):
        for day, value in hookup.boundary_reads.items():
            if (read := given.get((hookup.meter_id or 0, day))) and read.value != value:
                outcome.warnings[
                    f"Meter {hookup.meter} is billed from its first or final read of {value} "
                    f"on {day}, not from this file's {read.value}."
                ] = 1


def _take_stored(given: _Reads, table: Table, outcome: Outcome) -> list[Read]:
    """Removes from `given` the reads that are already stored, and returns those that differ."""
    days = [day for _, day in given]
    lock(Account.objects.all())
    changed, trail = [], []
    for stored in Read.objects.filter(date__range=(min(days), max(days))).iterator():
        if (read := given.pop((stored.meter_id, stored.date), None)) is None:
            continue
        same = (stored.value, stored.estimated) == (read.value, read.estimated)
        # A meter's own report never replaces a later one, or a read that a person entered.
        outranked = read.time is not None and (stored.time is None or read.time < stored.time)
        if outranked or (same and read.time in (None, stored.time)):
            outcome.unchanged += 1
        elif not (account := billed_on(stored.date, billed_hookups(stored.meter))):
            before = copy(stored)
            stored.value, stored.estimated, stored.time = read.value, read.estimated, read.time
            trail.append(audit.entry(stored, "Changed", before))
            changed.append(stored)
        elif read.time:
            # The next bill starts from the billed read, so this water is not lost.
            outcome.unchanged += 1
        else:
            row = Row(table, read.row, {"read": f"{read.value:f}"})
            row.fault(f"in place of {stored.value} {already_billed(account)}", "read")
    Change.objects.bulk_create(trail, batch_size=1000)
    return changed
