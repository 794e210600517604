from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations


def mark_written_off(apps: Any, editor: Any) -> None:
    """An account is written off if its debt was after it closed, and it owes nothing else."""
    Entry = apps.get_model("billing", "Entry")
    StatusChange = apps.get_model("accounts", "StatusChange")
    having = Entry.objects.filter(kind="write-off").values("account")
    closed = StatusChange.objects.filter(status="closed", account__in=having)
    closes = dict(closed.values_list("account", "date"))
    balances: dict[int, Decimal] = defaultdict(Decimal)
    bad: dict[int, Decimal] = defaultdict(Decimal)
    latest: dict[int, date] = defaultdict(lambda: date.min)
    entries = Entry.objects.filter(account__in=closed.values("account"))
    for pk, day, kind, debit, credit, amount in entries.values_list(
        "account", "date", "kind", "debit", "credit", "amount"
    ):
        owed = amount * ((debit == "receivable") - (credit == "receivable"))
        balances[pk] += owed
        bad[pk] -= owed if kind in ("write-off", "recovery") else 0
        if kind == "write-off" and owed < 0:
            latest[pk] = max(latest[pk], day)
    StatusChange.objects.bulk_create(
        StatusChange(account_id=pk, status="written_off", date=latest[pk])
        for pk, day in sorted(closes.items())
        if bad[pk] > 0 and balances[pk] <= 0 and latest[pk] >= day
    )


class Migration(migrations.Migration):
    dependencies = [("billing", "0013_old_system"), ("accounts", "0015_search")]

    operations = [migrations.RunPython(mark_written_off, migrations.RunPython.noop)]
