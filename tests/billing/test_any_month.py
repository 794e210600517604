"""Whatever an office does, in whatever order, the books hold and nothing is billed twice."""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

import pytest
import time_machine
from django.core.exceptions import ValidationError
from django.db import transaction
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from accounts import moves, reads
from accounts.models import Account, Customer, Hookup, Meter, Utility
from billing.collections import daily, plans
from billing.jobs import dispatch
from billing.ledger import adjustments
from billing.ledger.balances import total_owed
from billing.ledger.debts import load_debt, load_debts
from billing.ledger.verification import find_discrepancies
from billing.models import Batch, Bill, BillMeter, Run
from billing.payments.posting import reverse_payment
from billing.reports import REPORTS
from billing.runs.batches import start_run
from billing.runs.cancellations import cancel_bills
from billing.runs.positions import load_positions
from tests.support.office import account, pay

PICK, USED = st.integers(0, 5), st.integers(0, 30)


@pytest.mark.slow
def test_any_mix_of_the_offices_work(office):
    office.adopt()
    Utility.objects.update(late_fee=10)
    office.accounts(account("A"), account("B"))
    numbers, seen = count(1), set()

    class Month(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.atomic = transaction.atomic()
            self.atomic.__enter__()
            self.today, self.dials = date(2026, 6, 1), {"MA": 0, "MB": 0}

        def teardown(self):
            transaction.set_rollback(True)
            self.atomic.__exit__(None, None, None)

        def wait(self, days):
            self.today += timedelta(days)
            clock.move_to(f"{self.today} 20:00 +0000")

        def hookup(self, pick, used):
            """Days pass, and one meter turns."""
            self.wait(3)
            hookups = list(Hookup.objects.filter(end_date=None))
            hookup = hookups[pick % len(hookups)]
            self.dials[hookup.meter.number] += used
            return hookup, Decimal(self.dials[hookup.meter.number])

        def bill(self):
            run = Run(through=self.today, issued=self.today, accept_unusual=True)
            dispatch.run_here(Batch.objects.filter(run=start_run(run)))
            assert not Batch.objects.waiting().exists()
            assert not any("could not price" in hold.reason for hold in run.holds.all())
            return Bill.objects.count()

        @rule(used=USED, guess=st.sampled_from([0, 0, 25]))
        def read_and_run(self, used, guess):
            self.wait(
                (self.today.replace(day=1) + timedelta(32)).replace(day=1).toordinal()
                - self.today.toordinal()
            )
            for hookup in Hookup.objects.filter(end_date=None):
                self.dials[hookup.meter.number] += used
                value = Decimal(self.dials[hookup.meter.number] + guess)
                reads.save_read(hookup.meter, self.today, value, estimated=bool(guess))
            assert self.bill() == self.bill()

        @rule(pick=PICK, used=USED)
        def swap(self, pick, used):
            hookup, read = self.hookup(pick, used)
            meter = Meter(number=f"N{next(numbers)}", unit="ccf")
            self.dials[meter.number] = 0
            moves.change_meter(hookup, self.today, read, meter, Decimal())

        @rule(pick=PICK, used=USED)
        def move(self, pick, used):
            hookup, read = self.hookup(pick, used)
            moves.move_out(hookup.account, self.today, {hookup.pk: read})
            name = f"C{next(numbers)}"
            moves.move_in(hookup.account, name, Customer(name=name), self.today, {hookup.pk: read})
            assert self.bill() == self.bill()

        @rule(pick=PICK, amount=st.integers(1, 200))
        def payment(self, pick, amount):
            payment = pay(self.hookup(pick, 0)[0].account.number, self.today, amount, next(numbers))
            if amount % 4 == 0:
                reverse_payment(payment, "Returned")

        @rule(pick=PICK)
        def rebill(self, pick):
            self.wait(0)
            self.bill()
            if bills := list(Bill.objects.issued().order_by("number")):
                before = {(b.account_id, b.start, b.end, b.total) for b in bills}
                cancel_bills(Bill.objects.filter(pk=bills[pick % len(bills)].pk), "Again")
                assert not list(find_discrepancies())
                assert self.bill() == self.bill()
                after = Bill.objects.issued().values_list("account", "start", "end", "total")
                assert set(after) == before
                seen.add("rebill")

        @rule(pick=PICK, plan=st.booleans())
        def collect(self, pick, plan):
            own = self.hookup(pick, 0)[0].account
            with suppress(ValidationError):
                if plan:
                    plans.start(own, 3)
                else:
                    adjustments.post(own, "write-off", Decimal(-5), "Gone", str(next(numbers)))
            self.wait(20)
            daily.collect(self.today)
            assert not +daily.collect(self.today).done

        @invariant()
        def the_books_hold(self):
            assert not list(find_discrepancies())
            balances = dict(Account.objects.values_list("pk", total_owed()))
            assert {pk: own.balance for pk, own in load_debts(list(balances)).items()} == balances
            for day in self.today, self.today + timedelta(40):
                for own in load_positions(list(balances), Run(through=day, issued=day), 5):
                    assert own.past_due == load_debt(own.account).past_due(day)
            for name in ("aging", "journal", "register"):
                assert REPORTS[name].make(date(2026, 1, 1), self.today).ties
            standing = Bill.objects.issued()
            # At one price, bills come to their months and their water, estimates settled or not.
            water = sum(meter.usage for meter in BillMeter.objects.filter(bill__in=standing))
            charged = [line for bill in standing for line in bill.lines.filter(charge="Water")]
            assert sum(line.amount for line in charged) == 2 * water
            seen.update("credit" for line in charged if line.amount < 0)

    with time_machine.travel("2026-06-01 20:00 +0000") as clock:
        limits = settings(
            max_examples=6, stateful_step_count=14, suppress_health_check=list(HealthCheck)
        )
        run_state_machine_as_test(Month, settings=limits)
        # Whatever was drawn, an estimate that is too high gets credited, and then billed again.
        month = Month()
        month.read_and_run(used=5, guess=25)
        month.read_and_run(used=5, guess=0)
        month.rebill(pick=2)
        month.the_books_hold()
        month.teardown()
    assert seen == {"rebill", "credit"}
