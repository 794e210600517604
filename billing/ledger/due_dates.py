"""When a charge that is not a bill's own falls due: a fee, an installment, an opening balance."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from accounts.models import Account, Utility
from accounts.status import with_billing_done
from billing.ledger.matching import OPENING
from billing.models import Bill, ClosingStatement, Deferral, OpenItem, Plan
from billing.models.items import NOT_BILLED
from tariffs.engine.terms import Terms


@dataclass(frozen=True)
class DueDates:
    """One account's."""

    plan: Plan | None
    opening_due: date | None
    billed_to: date | None
    # The utility's, where a charge does not wait for a bill.
    terms: Terms | None
    # The day on which a charge was last deferred, by its id.
    deferred: Mapping[int, date]
    # The date and the due date of the closing statement that took the place of a final bill.
    closing: tuple[date, date] | None = None

    def list_on(self, bill: Bill, items: Iterable[OpenItem]) -> None:
        """A bill asks for all that waits, but for just one installment unless it is final."""
        waiting = [item for item in items if is_unlisted(item) and not self._is_fixed(item)]
        planned = [i for i in waiting if i.installment and self.plan and i.plan_id == self.plan.pk]
        first = min((item.installment for item in planned), default=0)
        for item in waiting:
            if bill.final or item.installment <= first or item not in planned:
                item.bill_id, item.due = bill.pk, bill.due

    def find_due(self, item: OpenItem) -> date:
        """Of a charge that no bill has listed."""
        if self.opening_due and self._is_fixed(item):
            return self.opening_due
        if self.terms is None:
            return NOT_BILLED
        if deferred := self.deferred.get(item.pk):
            return self.terms.find_due(deferred)
        if self.closing and item.date <= self.closing[0]:
            return self.closing[1]
        since = (self.billed_to if item.installment else None) or item.date
        return self.terms.find_due(since)

    def _is_fixed(self, item: OpenItem) -> bool:
        is_dated = item.origin == OPENING and self.opening_due is not None
        return is_dated and item.pk not in self.deferred


def is_unlisted(item: OpenItem) -> bool:
    return item.bill_id is None and bool(item.amount > 0)


def name_origin(bill: int | None, service: int | None) -> str:
    return f"bill {bill}, service {service}"


def is_bills_own(item: OpenItem) -> bool:
    return item.origin == name_origin(item.bill_id, item.service_id)


def take_off(bill: int, items: Sequence[OpenItem]) -> None:
    """What a canceled bill listed waits for the next one."""
    for item in items:
        if item.bill_id == bill and not is_bills_own(item):
            item.bill_id = None


def load_due_dates(ids: Collection[int]) -> dict[int, DueDates]:
    if not ids:
        return {}
    plans = {plan.account_id: plan for plan in Plan.objects.filter(account__in=ids, ended=None)}
    accounts = with_billing_done(Account.objects.filter(pk__in=ids).order_by())
    terms, found = Utility.current().terms, {}
    deferrals = Deferral.objects.filter(charge__account__in=ids).order_by("pk")
    deferred = dict(deferrals.values_list("charge", "day"))
    closings = {
        (pk, closed): (day, due)
        for pk, closed, day, due in ClosingStatement.objects.filter(account__in=ids)
        .order_by("pk")
        .values_list("account", "closed", "date", "due")
    }
    for pk, opening_due, closes, billed_to, is_billed_out, due_days in accounts.values_list(
        "pk", "opening_due", "closes", "billed_to", "is_billed_out", "due_days"
    ):
        own_terms = terms.for_account(due_days) if is_billed_out else None
        closing = closings.get((pk, closes))
        found[pk] = DueDates(plans.get(pk), opening_due, billed_to, own_terms, deferred, closing)
    return found
