"""A payment and the crew's turn-off at the same moment. Whichever has the lock first wins."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from billing.fieldwork.completing import WithdrawnError, complete_order
from tests.faults.test_races import in_thread
from tests.support.office import on, pay
from tests.support.servers import eventually
from tests.support.shut_offs import TODAY, approve, fees, list_accounts, reconnections, status


def is_anyone_blocked():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted")
        return cursor.fetchone()[0]


def race(first, second):
    """`second` starts while `first` has done its work and not committed it."""
    with ThreadPoolExecutor() as pool:
        with transaction.atomic():
            first()
            waiting = in_thread(pool, second)
            eventually(is_anyone_blocked)
        return waiting.result()


def test_a_payment_and_a_turn_off_in_either_order(transactional_db, office):
    list_accounts(office, "A", "B")
    with on(TODAY):
        for_a, for_b = approve("A"), approve("B")
        with pytest.raises(WithdrawnError):
            race(lambda: pay("A", TODAY, "50"), lambda: complete_order(for_a, TODAY, None))
        assert (status("A"), fees("A")) == ("active", [])

        race(lambda: complete_order(for_b, TODAY, None), lambda: pay("B", TODAY, "50"))
        assert (status("B"), fees("B")) == ("nonpayment", ["Disconnection", "Reconnection"])
        assert reconnections("B").get().status == "open"
    office.run("verify_books")
