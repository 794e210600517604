"""An account during an import, and which of its hookups each row describes."""

from dataclasses import dataclass, field

from accounts.imports.columns import AccountRow
from accounts.models import Account, Fact, Hookup


@dataclass
class Holder:
    """An account with all that is stored, or in the file, about it."""

    account: Account
    hookups: list[Hookup] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    rows: list[tuple[AccountRow, Hookup]] = field(default_factory=list)
    # The meters in the account's rows, with "" for a row that names none.
    named: set[str] = field(default_factory=set)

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
        if typed.meter:
            # The account was imported before its meter was known.
            return next((hookup for hookup in first if hookup.meter is None), None)
        # A file of contact details, say, leaves the meter out.
        metered = [hookup for hookup in others if size in ("", hookup.size)]
        if len(metered) > 1 and (typed.end_date or not first):
            meters = " and ".join(str(hookup.meter) for hookup in metered)
            row.fault(f"is empty, and the account has {meters}: give a row for each", "meter")
        return min(metered, key=lambda s: s.start_date != typed.start_date, default=None)


def _coincide(one: Hookup, other: Hookup) -> bool:
    return one.overlaps(other) or one.start_date == other.start_date
