"""An account during an import, and which of its hookups each row describes."""

from dataclasses import dataclass, field
from datetime import date

from accounts.imports.columns import BILLED_READ, FIELDS, AccountRow
from accounts.models import Account, Fact, Hookup, Meter, Read, StatusChange

_OF_A_HOOKUP = {BILLED_READ, *(c for c, (model, _) in FIELDS.items() if model in (Meter, Hookup))}


@dataclass
class Holder:
    """An account with all that is stored, or in the file, about it."""

    account: Account
    hookups: list[Hookup] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    # As they are stored.
    statuses: list[StatusChange] = field(default_factory=list)
    # Those that its rows add or change.
    reads: list[Read] = field(default_factory=list)
    rows: list[tuple[AccountRow, Hookup]] = field(default_factory=list)
    # The meters in the account's rows, with "" for a row that names none.
    named: set[str] = field(default_factory=set)
    # As it was stored: the days of its first service, of its latest one, and of its closing.
    opens: date = date.max
    since: date = date.max
    closes: date = date.min
    was_metered: bool = False

    def add_stored(self, hookup: Hookup) -> None:
        self.hookups.append(hookup)
        self.opens = min(self.opens, hookup.start_date)
        self.was_metered |= hookup.meter is not None
        if (hookup.until, self.since) > (self.closes, hookup.start_date):
            self.closes, self.since = hookup.until, hookup.start_date

    def type_hookup(self, meter: Meter | None, row: AccountRow) -> Hookup:
        """Makes a hookup as a row has it. A meter from a list serves while the account does."""
        cells, typed = row.values, Hookup(account=self.account, meter=meter)
        since = max(self.since, self.account.billed_to or date.min)
        typed.start_date, typed.end_date = cells.get("start_date", since), cells.get("end_date")
        if not (row.is_whole or typed.end_date) and typed.start_date < self.closes < date.max:
            typed.end_date = self.closes
        typed.line_size = "" if meter else cells.get("meter_size", "")
        return typed

    def left_out(self, beside: Hookup) -> list[Hookup]:
        """Stored hookups of the same days that no row is about."""
        return [
            hookup
            for hookup in self.hookups
            if hookup.pk
            and (hookup.meter.number if hookup.meter else "") not in self.named
            and _coincide(hookup, beside)
        ]

    def match(self, typed: Hookup, row: AccountRow) -> Hookup | None:
        """The hookup that a row is about, if the account has it. `typed` is as the row has it."""
        if "start_date" not in row.values and (stored := self._match_undated(typed, row)):
            return stored
        size = typed.line_size
        given = [hookup for _, hookup in self.rows]
        same = [
            hookup
            for hookup in self.hookups
            if hookup.meter is typed.meter
            and _coincide(hookup, typed)
            # Two rows without a meter, of different sizes, are two lines.
            and (size in ("", hookup.line_size) or not (hookup.line_size and hookup in given))
        ]
        if same:
            return min(same, key=lambda s: (s.line_size != size, s.start_date != typed.start_date))
        others = self.left_out(typed)
        first = [hookup for hookup in others if hookup.start_date == typed.start_date]
        if typed.meter and not row.is_whole:
            return self._find_waiting(typed, row)
        if typed.meter:
            # The account was imported before its meter was known.
            return next((hookup for hookup in first if hookup.meter is None), None)
        # A file of contact details, say, leaves the meter out.
        metered = [hookup for hookup in others if size in ("", hookup.size)]
        ends = typed.end_date and any(hookup.end_date != typed.end_date for hookup in metered)
        if len(metered) > 1 and (ends or not first):
            meters = " and ".join(str(hookup.meter) for hookup in metered)
            row.fault(f"is empty, and the account has {meters}: give a row for each", "meter")
        return min(metered, key=lambda s: s.start_date != typed.start_date, default=None)

    def _match_undated(self, typed: Hookup, row: AccountRow) -> Hookup | None:
        if typed.meter:
            own = (hookup for hookup in self.hookups if hookup.meter is typed.meter)
            return max(own, key=lambda hookup: hookup.start_date, default=None)
        closes = max((hookup.until for hookup in self.hookups), default=None)
        last = [hookup for hookup in self.hookups if hookup.until == closes]
        if len(last) > 1 and (column := min(_OF_A_HOOKUP.intersection(row.values), default="")):
            meters = " and ".join(str(hookup.meter or "a line with no meter") for hookup in last)
            row.fault(f"needs its meter named, since the account has {meters}", column)
        return last[0] if last else None

    def _find_waiting(self, typed: Hookup, row: AccountRow) -> Hookup | None:
        """Finds the service that came with no meter, and that a meter from a list is for.

        A line that has a size of its own, beside a meter, is a fire line or the like.
        """
        lines = [h for h in self.hookups if h.meter is None and _coincide(h, typed)]
        fitting = [h for h in lines if h.line_size in ("", row.values.get("meter_size"))]
        if self.was_metered or fitting or any(hookup.meter for hookup in self.hookups):
            usable = [h for h in fitting if not self.was_metered]
            return max(usable, key=lambda hookup: hookup.line_size, default=None)
        if len(lines) > 1:
            sizes = " and ".join(hookup.line_size for hookup in lines)
            row.fault(f"needs a meter_size, since the account has lines of {sizes}", "meter")
        return lines[0] if lines else None


def _coincide(one: Hookup, other: Hookup) -> bool:
    return one.overlaps(other) or one.start_date == other.start_date
