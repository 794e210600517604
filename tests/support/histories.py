"""Plays a random history of an office's work on unmetered accounts. One seed gives one history."""

import random
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.models import Account, User, Utility
from accounts.moves import move_out
from billing.collections import daily, plans
from billing.jobs import dispatch
from billing.ledger import adjustments, fees
from billing.ledger.allocation import review_due_dates
from billing.ledger.balances import find_balance
from billing.models import Batch, Bill, CardPayment, Fee, Payment, Run
from billing.payments.posting import post_payment, reverse_payment
from billing.runs.batches import start_run
from billing.runs.cancellations import cancel_bills
from tests.support.office import account

START = date(2026, 6, 1)
RATES = """
curbstop: 1
classes: {home: Home, member: Member}
%(services)s
resolutions:
- name: One
  effective: 2026-01-01
  unit: ccf
  schedules:
  - class: home
    charges:
    - {name: Base, kind: fixed, price: 30}
    - {name: Sewer, kind: fixed, price: 17.35%(sewer)s}
    - {name: Tax, kind: percent, price: 10, tax: yes}
  - class: member
    charges:
    - {name: Base, kind: fixed, price: 20}
    - {name: Rebate, kind: fixed, price: -25%(sewer)s}
  - fees:
    - {name: Visit, kind: fee, price: 25%(sewer)s}
    - {name: Notice, kind: fee, price: 5, events: final notice}
    - {name: Deposit, kind: deposit, price: 100}
"""
TWO_FUNDS = {"services": "services: {sewer: Sewer, water: Water}", "sewer": ", service: sewer"}
_ODDS = {
    **{"bill": 9, "pay": 8, "collect": 4, "take_back": 3, "fee": 3, "waive": 1, "adjust": 2},
    **{"undo": 1, "refund": 1, "cancel": 2, "plan": 3, "terms": 1, "close": 0.4},
}


class History:
    def __init__(self, office, clock, seed, size, rates=TWO_FUNDS):
        self.chance, self.clock, self.size = random.Random(seed), clock, size
        self.today, self._numbers = START + timedelta(20), count(1)
        self._wait(0)
        office.run("load_rates", office.file(RATES % rates), "--adopt")
        Utility.objects.update_or_create(pk=1, defaults={"late_fee": 10, "grace_days": seed % 3})
        office.accounts(*(self._row(str(n)) for n in range(size)))
        self._payer = User.objects.create(email="payer@example.com")

    def step(self):
        """Gives the name of what was tried."""
        self._wait(self.chance.randint(0, 9) if self.chance.random() < 1.5 / self.size else 0)
        own = Account.objects.get(number=str(self.chance.randrange(self.size)))
        (name,) = self.chance.choices(list(_ODDS), _ODDS.values())
        with suppress(ValidationError), transaction.atomic():
            getattr(self, name)(own)
        return name

    def bill(self, own):
        run = start_run(Run(through=self.today, issued=self.today, statements="request"), [own.pk])
        dispatch.run_here(Batch.objects.filter(run=run))
        assert not (Batch.objects.waiting().exists() or run.holds.exists())

    def pay(self, own):
        last = own.bills.order_by("number").last()
        amount = self.chance.choice([self._amount(), find_balance(own), last and last.to_pay])
        payment = Payment(account=own, date=self._lately(), reference=str(next(self._numbers)))
        payment.amount = amount if amount and amount > 0 else self._amount()
        payment.method = self.chance.choice(["check", "check", "online"])
        payment.counts_from = self.chance.choice([None, None, payment.date - timedelta(4)])
        post_payment(payment)
        if payment.method == "online":
            paid = {"status": "paid", "paid_on": payment.date, "occasion": payment.reference}
            CardPayment.objects.create(
                account=own, by=self._payer, amount=payment.amount, payment=payment, **paid
            )

    def take_back(self, own):
        """A check is returned whole. A card payment may be refunded in part, or restored."""
        if (payment := self._one_of(own.payments)) and payment.method == "online":
            total = round(payment.amount * self.chance.choice([0, 1, 2, 3]) / 3, 2)
            CardPayment.objects.filter(payment=payment).update(taken_back=total)
            reverse_payment(payment, "Disputed", total=total)
        elif payment:
            reverse_payment(payment, "Returned")

    def fee(self, own):
        name, kind = self.chance.choice([("Visit", "fee"), ("Deposit", "deposit")])
        occasion = str(next(self._numbers))
        fees.charge(Fee(account=own, name=name, kind=kind, date=self._lately(), occasion=occasion))

    def waive(self, own):
        if fee := self._one_of(own.fees):
            fees.reverse(fee, "Waived")

    def adjust(self, own):
        kind, sign = self.chance.choice([("adjustment", 1), ("adjustment", -1), ("write-off", -1)])
        adjustments.post(own, kind, sign * self._amount(), "Agreed", str(next(self._numbers)))

    def refund(self, own):
        adjustments.post(own, "refund", -find_balance(own), "Paid back", str(next(self._numbers)))

    def undo(self, own):
        if entry := self._one_of(own.entries.filter(bill=None, payment=None, fee=None)):
            adjustments.undo(entry, "A slip")

    def cancel(self, own):
        if bill := self._one_of(own.bills.issued()):
            cancel_bills(Bill.objects.filter(pk=bill.pk), "A slip")

    def plan(self, own):
        installments, ends = self.chance.randint(1, 4), self.chance.random() < 0.3
        if not (plan := own.plans.filter(ended=None).first()):
            plans.start(own, installments)
        elif ends:
            plans.end(plan, self.today, "Asked to")

    def collect(self, _):
        daily.collect(self.today)

    def terms(self, _):
        """A later bill may then be due before an earlier one."""
        Utility.objects.update(due_days=self.chance.choice([5, 21, 60]))
        review_due_dates(Account.objects.all())

    def close(self, own):
        move_out(own, self.chance.choice([own.billed_to or self.today, self.today]), {})
        review_due_dates(Account.objects.filter(pk=own.pk))

    def _row(self, number):
        opening = self.chance.choice([{}, {"opening_balance": 80}, {"opening_balance": -35}])
        due = self.chance.choice([None, "2026-06-15", "2026-09-10"]) if opening else None
        code = "member" if number.endswith("2") else "home"
        cells = {"class": code, "meter": None, "start_read": None, "unit": None, "opening_due": due}
        return account(number, **cells, **opening)

    def _wait(self, days):
        self.today += timedelta(days)
        self.clock.move_to(f"{self.today} 20:00 +0000")

    def _lately(self):
        return self.today - timedelta(self.chance.choice([0, 0, 0, 3, 25]))

    def _amount(self):
        return Decimal(self.chance.randint(1, 9000)) / 100

    def _one_of(self, rows):
        found = list(rows.order_by("pk"))
        return self.chance.choice(found) if found else None
