from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

from django.db import transaction

from accounts.imports import Outcome
from accounts.models import Account, Meter, Read, Service, Utility
from accounts.protection import already_billed, billed_on, billed_services, lock
from tabular import values
from tabular.reader import Row, Table
from tariffs.engine.figures import rounded, trimmed
from tariffs.engine.units import parse_unit, ratio


class _Given(NamedTuple):
    row: Row
    value: Decimal
    estimated: bool


@transaction.atomic
def import_reads(path: Path) -> Outcome:
    table = Table(path, ["meter", "date", "read"], ["unit", "estimated"])
    utility, outcome = Utility.current(), Outcome()
    meters = {meter.number: meter for meter in Meter.objects.all()}
    given: dict[tuple[int, date], _Given] = {}
    for row in table:
        meter = row.get("meter", partial(_meter, meters), required=True)
        day = row.get("date", partial(values.day, day_first=utility.day_first), required=True)
        value = _value(row, meter)
        estimated = bool(row.get("estimated", values.yes_or_no))
        if meter and day and value is not None:
            first = given.setdefault((meter.pk, day), _Given(row, value, estimated))
            if first[1:] != (value, estimated):
                row.fault(
                    f"differs from row {first.row.number}, for the same meter and day", "read"
                )
    if given:
        _warn(given, utility.today(), outcome)
        changed = _take_stored(given, outcome)
        table.refuse_faults()
        Read.objects.bulk_update(changed, ["value", "estimated"], batch_size=500)
        Read.objects.bulk_create(
            (
                Read(meter_id=meter_id, date=day, value=read.value, estimated=read.estimated)
                for (meter_id, day), read in given.items()
            ),
            batch_size=2000,
        )
        outcome.added, outcome.changed = len(given), len(changed)
    table.refuse_faults()
    return outcome


def _meter(meters: dict[str, Meter], number: str) -> Meter:
    if values.identifier(number) in meters:
        return meters[number]
    raise ValueError("is not a known meter: check its leading zeros, or import its account first")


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


def _warn(given: dict[tuple[int, date], _Given], today: date, outcome: Outcome) -> None:
    if future := sum(day > today for _, day in given):
        outcome.warnings["Some reads are dated after today."] = future
    for service in Service.objects.exclude(meter=None).select_related("meter"):
        for day, value in service.boundary_reads.items():
            if (read := given.get((service.meter_id or 0, day))) and read.value != value:
                outcome.warnings[
                    f"Meter {service.meter} is billed from its first or final read of {value} "
                    f"on {day}, not from this file's {read.value}."
                ] = 1


def _take_stored(given: dict[tuple[int, date], _Given], outcome: Outcome) -> list[Read]:
    """Removes from `given` the reads that are already stored, and returns those that differ."""
    days = [day for _, day in given]
    lock(Account.objects.all())
    changed = []
    for stored in Read.objects.filter(date__range=(min(days), max(days))).iterator():
        if (read := given.pop((stored.meter_id, stored.date), None)) is None:
            continue
        if (stored.value, stored.estimated) == (read.value, read.estimated):
            outcome.unchanged += 1
        elif account := billed_on(stored.date, billed_services(stored.meter)):
            read.row.fault(f"in place of {stored.value} {already_billed(account)}", "read")
        else:
            stored.value, stored.estimated = read.value, read.estimated
            changed.append(stored)
    return changed
