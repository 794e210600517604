"""What is questioned in an accounts file: zeros that a spreadsheet dropped, and mistyped years."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date

from accounts.date_doubts import doubt_date
from accounts.doubts import Doubt
from accounts.imports.account_batches import drop_zeros
from accounts.imports.changes import Changes
from accounts.imports.columns import FIELDS
from accounts.imports.faults import Faults
from accounts.imports.holder import Holder
from accounts.models import Account, Utility
from basics.figures import date_text

_PLANNED = ("start_date", "end_date", "opening_due")
_PAST = ("billed_through", "deposit_date")


def doubt_accounts(
    holders: Collection[Holder], changes: Changes, faults: Faults
) -> Iterator[Doubt]:
    """`holders` are a batch's accounts and their twins, as the file would leave them."""
    utility, alike = Utility.current(), defaultdict(list)
    for holder in holders:
        alike[_identity(holder.account)].append(holder.account)
    for holder in (holder for holder in holders if holder.rows):
        account, where = holder.account, faults.name_row(holder.rows[0][0].number).capitalize()
        if account.pk is None and (twin := alike[_identity(account)][0]) is not account:
            yield Doubt(
                "lost_zeros",
                f"{where}: account {account.number} is new, but has the name and address of "
                f"account {twin.number}. A spreadsheet may have changed its leading zeros.",
            )
        yield from _doubt_meters(holder, where)
        yield from _doubt_dates(holder, changes, faults, utility)


def _identity(account: Account) -> tuple[str, ...]:
    words = (account.customer.name, account.premises.address)
    letters = ("".join(filter(str.isalnum, text.casefold())) for text in words)
    return (drop_zeros(account.number), *letters)


def _doubt_meters(holder: Holder, where: str) -> Iterator[Doubt]:
    meters = [hookup.meter for hookup in holder.hookups if hookup.meter]
    stored = {drop_zeros(meter.number): meter for meter in meters if meter.pk}
    for meter in meters:
        if meter.pk is None and (twin := stored.get(drop_zeros(meter.number))):
            yield Doubt(
                "lost_zeros",
                f"{where}: meter {meter} is new, but account {holder.account.number} has meter "
                f"{twin}. A spreadsheet may have changed its leading zeros.",
            )


def _doubt_dates(
    holder: Holder, changes: Changes, faults: Faults, utility: Utility
) -> Iterator[Doubt]:
    account = holder.account
    for row, hookup in holder.rows:
        where = faults.name_row(row.number).capitalize()
        for column in (*_PLANNED, *_PAST):
            model, name = FIELDS[column]
            # Rates from before the column was added may have a fact of its name, which is text.
            if isinstance(day := row.values.get(column), date):
                before = changes.before(account if model is Account else hookup)
                if day != getattr(before, name, None):
                    what = f"{where}: the {column}"
                    yield from doubt_date(what, day, utility, planned=column in _PLANNED)
        is_early = hookup.start_date < holder.opens and not account.billed_through
        if is_early and "meter" in row.values and not row.is_whole:
            yield Doubt(
                "date_long_ago",
                f"{where}: meter {hookup.meter} starts on {date_text(hookup.start_date)}, before "
                f"account {account.number} opened on {date_text(holder.opens)}. The account would "
                "be billed from the earlier day.",
            )
