"""The column `billed_read`: a meter's read on the day that another system's last bill ended."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from accounts.doubts import Doubt
from accounts.imports.account_records import select
from accounts.imports.changes import Changes
from accounts.imports.columns import BILLED_READ, AccountRow
from accounts.imports.faults import Faults
from accounts.imports.holder import Holder
from accounts.models import Hookup, Read
from accounts.objections import already_billed, billed_on
from basics.figures import date_text


def set_billed_reads(
    holders: Sequence[Holder], served: Mapping[str, Sequence[Hookup]], changes: Changes
) -> None:
    """Stores each as that day's read. `served` has each meter's hookups."""
    given = list(_list_given(holders))
    days = {day for *_, day in given}
    days |= {day for *_, hookup, _ in given if (day := _find_former_day(hookup, changes))}
    ids = {hookup.meter_id for *_, hookup, _ in given if hookup.meter_id}
    stored = select(Read.objects.filter(date__in=days).select_related("meter"), "meter", ids)
    reads = {(read.meter.number, read.date): read for read in stored}
    for holder, row, hookup, day in given:
        meter = hookup.meter
        assert meter
        value, read = row.values[BILLED_READ], reads.get((meter.number, day))
        if read is None:
            # A corrected billed_through takes its read along.
            read = reads.get((meter.number, _find_former_day(hookup, changes)))
            if not (read and read.value == value and read.imported_id is None):
                read = Read(meter=meter)
            reads[meter.number, day] = read
        if (read.date, read.value) != (day, value):
            if reason := meter.misfit(value) or _object(served[meter.number], day, row):
                row.fault(reason, BILLED_READ)
            changes.set(read, "time", None, row, BILLED_READ)
        changes.set(read, "date", day, row, BILLED_READ)
        changes.set(read, "value", value, row, BILLED_READ)
        if changes.differs(read):
            changes.set(read, "estimated", False, row, BILLED_READ)
            holder.reads.append(read)


def doubt_moved_starts(
    holders: Iterable[Holder], changes: Changes, faults: Faults
) -> Iterator[Doubt]:
    """Questions a new billed_through that leaves behind the read that billing would start from."""
    moved = [
        (holder, row, changes.before(holder.account))
        for holder in holders
        for name, row, _ in changes.altered(holder.account)
        if name == "billed_through" and all(BILLED_READ not in r.values for r, _ in holder.rows)
    ]
    ids = {hookup.meter_id for holder, *_ in moved for hookup in holder.hookups if hookup.meter_id}
    days = {a.billed_through for holder, _, before in moved for a in (holder.account, before) if a}
    stored = select(Read.objects.filter(date__in=[day for day in days if day]), "meter", ids)
    read = {(each.meter_id, each.date) for each in stored}
    for holder, row, before in moved:
        old, new = before and before.billed_through, holder.account.billed_through
        meters = [hookup.meter_id for hookup in holder.hookups]
        if old and new and any((m, old) in read and (m, new) not in read for m in meters):
            yield Doubt(
                "no_first_read",
                f"{faults.name_row(row.number).capitalize()}: account {holder.account.number} "
                f"would be billed from {date_text(new)}, which has no read, and no longer from "
                f"its read of {date_text(old)}.",
            )


def _list_given(holders: Sequence[Holder]) -> Iterator[tuple[Holder, AccountRow, Hookup, date]]:
    """Leaves out a meter that had left the account by then, since no bill starts from its read."""
    for holder in holders:
        day = holder.account.billed_through
        for row, hookup in holder.rows:
            if BILLED_READ not in row.values:
                continue
            if not (hookup.meter and day):
                # Old systems fill the column with zeros where there is no read.
                if row.values[BILLED_READ]:
                    row.fault(
                        "needs billed_through" if hookup.meter else "needs a meter", BILLED_READ
                    )
            elif day < hookup.start_date:
                reason = f"is of {day}, before the meter's start_date. Give it as start_read"
                row.fault(reason, BILLED_READ)
            elif day <= hookup.until:
                yield holder, row, hookup, day


def _find_former_day(hookup: Hookup, changes: Changes) -> date | None:
    before = changes.before(hookup.account)
    return before.billed_through if before else None


def _object(hookups: Sequence[Hookup], day: date, row: AccountRow) -> str:
    if account := billed_on(day, hookups):
        return already_billed(account)
    for hookup in hookups:
        if (theirs := hookup.boundary_reads.get(day)) not in (None, row.values[BILLED_READ]):
            return f"differs from that day's read for account {hookup.account.number}, {theirs}"
    return ""
