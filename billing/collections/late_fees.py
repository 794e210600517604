"""A bill that is not paid in full by its due date gets the fee that it printed, once."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from accounts.models import Utility
from billing.collections.cases import Case
from billing.ledger.entries import make_entry, make_reversal
from billing.models import Bill, Entry, Protection


def post(cases: Sequence[Case], day: date, utility: Utility) -> int:
    grace = timedelta(utility.grace_days)
    late = {
        bill
        for case in cases
        for bill, due in _late(case, grace).items()
        if due + grace < day and not (_excused(case, due, day) or _is_being_paid(case, bill, day))
    }
    bills = Bill.objects.issued().filter(pk__in=late, late_fee__gt=0)
    entries = Entry.objects.bulk_create(
        make_entry(
            Entry.Kind.LATE_FEE,
            bill.account_id,
            bill.late_fee,
            day,
            about=bill,
            memo=f"Late fee on bill {bill.number}",
            occasion=f"late fee {bill.pk}",
        )
        for bill in bills.exclude(sequels__kind=Entry.Kind.LATE_FEE).order_by("number")
    )
    return len(entries)


def take_back(cases: Sequence[Case], day: date, utility: Utility) -> int:
    """A payment that came in time may be entered after its bill's fee was posted."""
    grace = timedelta(utility.grace_days)
    owners = {case.account.pk: case for case in cases}
    fees = Entry.objects.filter(
        account__in=owners, kind=Entry.Kind.LATE_FEE, about__isnull=False, undoing=None
    )
    wrong = []
    for fee in fees.select_related("about"):
        debt = owners[fee.account_id].debt
        # A plan hides the bills before it.
        if fee.about and any(charge.bill == fee.about_id for charge in debt.charges):
            if all(due.bill != fee.about_id for due in debt.unpaid(fee.about.due + grace)):
                wrong.append(make_reversal(fee, "the bill was paid on time", day))
    return len(Entry.objects.bulk_create(wrong))


def _late(case: Case, grace: timedelta) -> dict[int, date]:
    late, charged = {}, Decimal()
    for charge in case.debt.charges:
        charged += charge.amount
        if charge.bill:
            if charged > sum(paid for on, paid in case.debt.credits if on <= charge.day + grace):
                late[charge.bill] = charge.day
    return late


def _excused(case: Case, due: date, day: date) -> bool:
    if any(case.is_protected(Protection.Kind.DISPUTE, each) for each in (due, day)):
        return True
    # Once a plan ends, the bills' own due dates come back, but not to charge for the time it ran.
    return any(plan.ended and due < plan.ended for plan in case.account.plans.all())


def _is_being_paid(case: Case, bill: int, day: date) -> bool:
    """Once that payment is posted or has failed, its date decides."""
    unpaid, overdue = case.debt.unpaid(), case.debt.overdue(day)
    return bill in {due.bill for due in unpaid} - {due.bill for due in overdue}
