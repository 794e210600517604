"""Works out what is owed from the ledger's entries alone, to hold the open items against."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from accounts.models import Utility
from billing.models import Bill


class Replay(NamedTuple):
    # (due date, bill, amount), and (the day that it counts from, amount).
    charges: list
    credits: list

    def unpaid(self, paid_by=date.max):
        """By due date and bill. Money goes to whatever is due first."""
        money, left = sum(amount for day, amount in self.credits if day <= paid_by), Counter()
        for due, bill, amount in sorted(self.charges, key=lambda charge: charge[0]):
            left[due, bill] += max(amount - money, 0)
            money = max(money - amount, 0)
        return +left

    def late_bills(self):
        return {b for due, b, _ in self.charges if b and (due, b) in self.unpaid(paid_by=due)}


def _subject(entry):
    if entry.bill:
        return "bill", entry.bill.cancels_id or entry.bill_id
    if entry.kind == "opening":
        return "opening", None
    if entry.payment_id or (entry.fee and entry.fee.kind != "deposit"):
        return entry.payment or entry.fee, None
    return "entry", entry.undoes_id or entry.pk


def replay(account):
    plan = account.plans.filter(ended=None).first()
    entries = account.entries.select_related("bill", "fee", "payment").order_by("pk")
    standing = set(Bill.objects.issued().filter(account=account).values_list("pk", flat=True))
    # Each thing counts for what is left of it after its reversals, from its first entry.
    net, first = Counter(), {}
    for entry in entries.filter(pk__gt=plan.last_entry if plan else 0):
        # A bill's services are apart: one of them may be a credit.
        key = _subject(entry), entry.bill_id and entry.service_id
        net[key] += entry.owed
        first.setdefault(key, entry)
    charges, credits, waiting, asked = [], [], [], []
    put_off = plan.amount if plan else 0
    for key, entry in first.items():
        amount, bill = net[key], entry.bill if entry.bill_id in standing else None
        if amount < 0:
            credits.append(((entry.payment and entry.payment.counts_from) or entry.date, -amount))
        elif entry.kind == "opening" and account.opening_due:
            charges.append((account.opening_due, None, amount))
        else:
            waiting.append((entry.date, amount))
        if bill and bill not in asked:
            asked.append(bill)
            part = put_off if bill.final or not plan else min(plan.installment, put_off)
            waiting.append((bill.issued, part))
            put_off -= part
        if bill:
            charges += [(bill.due, bill.pk, amount) for _, amount in waiting]
            waiting = []
    ends = [hookup.end_date for hookup in account.hookups.all()]
    is_done = all(ends) and max(ends) <= (account.billed_to or date.min)
    for day, amount in [*waiting, (account.billed_to or (plan and plan.start), put_off)]:
        if amount:
            charges.append(
                (Utility.current().terms.find_due(day) if is_done else date.max, None, amount)
            )
    return Replay([charge for charge in charges if charge[2]], credits)
