"""Cashiers at once. Accounts A and B each owe $70, and each float is $100."""

import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import connection, transaction

from billing.ledger.verification import find_discrepancies
from billing.models.counter import Drawer, Receipt
from billing.payments.counter.closing import Counting, close_drawer, mark_contents
from billing.payments.counter.drawers import open_drawer
from billing.payments.counter.undoing import void_receipt
from tests.faults.test_payments import at_once
from tests.faults.test_races import in_thread
from tests.support import counter
from tests.support.counter import cash, close, take


def wait_until_blocked(other):
    with connection.cursor() as cursor:
        while not other.done():
            cursor.execute(
                "SELECT 1 FROM pg_locks WHERE NOT granted "
                "AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
            )
            if cursor.fetchone():
                return
            time.sleep(0.01)


def test_receipts_and_closings_at_once(transactional_db, office):
    counter.set_up(office)
    pat, sam = cashiers = [counter.hire(name, "Cashier") for name in ("pat", "sam")]
    occasions = iter("abcd")
    opened = at_once(lambda: open_drawer(pat, Decimal(100), next(occasions))[1])
    assert sorted(opened) == [False, False, False, True]
    pats, sams = Drawer.objects.get(), open_drawer(sam, Decimal(100), "e")[0]

    # A double click each, on no account that would make them take turns.
    turns = iter(cashiers * 2)
    at_once(lambda: take(who := next(turns), {"Permit": 15}, cash(15), occasion=who.name))
    assert [receipt.number for receipt in Receipt.objects.all()] == [2, 1]
    voided = at_once(lambda: void_receipt(sams.receipts.get(), "A slip", sam))
    assert sorted(voided) == [False, False, False, True]

    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic():
            close(pats, 100 + 15)
            late = in_thread(pool, lambda: take(pat, {"A": 70}, cash(70)))
            wait_until_blocked(late)
        with pytest.raises(ValidationError, match="no open drawer"):
            late.result()
        counting = Counting(Decimal(100), [], mark_contents(sams))
        with transaction.atomic():
            take(sam, {"B": 70}, cash(70))
            early = in_thread(pool, lambda: close_drawer(sams, counting, sam))
            wait_until_blocked(early)
        with pytest.raises(ValidationError, match="after the count began"):
            early.result()
    assert (pats.receipts.count(), pats.over, close(sams, 100 + 70).over) == (1, 0, 0)
    assert not list(find_discrepancies())
