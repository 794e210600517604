"""Clerks who open accounts at the same moment."""

from datetime import date

from django.core.exceptions import ValidationError

from accounts.models import Account, Customer, Cycle, PlannedStart, Premises
from accounts.status_history import verify_statuses
from billing.runs.opening import Application, open_account
from tariffs.models import CustomerClass
from tests.faults.test_payments import at_once


def test_openings_at_once_share_no_number_form_or_premises(transactional_db, office):
    office.adopt()
    same = {
        "customer": Customer.objects.create(name="Builder"),
        "customer_class": CustomerClass.objects.get(code="home"),
        "cycle": Cycle.objects.create(name="Monthly"),
    }
    places = [Premises.objects.create(address=f"Lot {n}") for n in range(9)]

    def race(premises, occasions):
        pairs = iter(list(zip(premises, occasions, strict=True)))

        def work():
            place, occasion = next(pairs)
            plan = PlannedStart(date=date(2026, 6, 1))
            try:
                return open_account(Application(Account(premises=place, **same), plan, occasion))
            except ValidationError:
                return None

        return sorted(move.opened.number for move in at_once(work) if move)

    assert race(places[:4], "abcd") == ["1001", "1002", "1003", "1004"]
    assert len(race(places[4:8], "eeee")) == 1
    assert len(race([places[8]] * 4, "fghi")) == 1
    assert (Account.objects.count(), list(verify_statuses())) == (6, [])
