"""Clearing a rehearsal beside a worker."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from django.db import transaction

from accounts.locks import lock
from accounts.models import Account, Utility
from billing.database import guards
from billing.models import Batch, Bill, Run
from billing.runs.batches import bill_batch, start_run
from office.switching.clearing import clear_rehearsal
from office.switching.stages import start_rehearsal
from tests.faults.test_races import in_thread
from tests.support.office import account

JULY = date(2026, 7, 1)


def test_two_clicks_wait_for_the_batch_and_clear_once(transactional_db, office):
    office.adopt()
    office.accounts(account("A"))
    office.reads("MA,2026-07-01,1")
    start_rehearsal()
    start_run(Run(through=JULY, issued=JULY))
    begun = threading.Event()

    @transaction.atomic
    def work():
        lock(Account.objects.all())
        begun.set()
        time.sleep(0.3)
        bill_batch(Batch.objects.get())

    with ThreadPoolExecutor(3) as pool:
        worker = in_thread(pool, work)
        assert begun.wait(30)
        clicks = [in_thread(pool, lambda: clear_rehearsal(times_cleared=0)) for _ in range(2)]
    worker.result()
    refused, cleared = sorted(clicks, key=lambda click: not click.exception())
    assert "1 issued bill" in cleared.result()
    assert "cleared since you opened" in str(refused.exception())
    assert not Bill.objects.exists() and Utility.current().times_cleared == 1
    assert guards.find_missing() == []
