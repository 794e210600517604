"""An account at a glance, the same for its customer and for staff."""

from typing import Any

from accounts.calendar import months_after
from accounts.history import LOOK_BACK_MONTHS, History
from accounts.models import Account, Utility
from accounts.usage import load_registers
from billing import fees, ledger
from billing.chart import Chart, chart
from billing.models import Bill, Entry


def overview(account: Account) -> dict[str, Any]:
    today = Utility.current().today()
    bills = list(Bill.objects.issued().filter(account=account).order_by("-end").defer("chart"))
    balance, past_due = ledger.balance(account), ledger.past_due(account, today)
    coming = [bill.due for bill in bills if bill.due >= today]
    payments = account.entries.filter(kind__in=[Entry.Kind.PAYMENT, Entry.Kind.REVERSAL])
    return {
        "account": account,
        "balance": balance,
        "past_due": past_due,
        "due": (coming[0] if coming else account.opening_due) if balance > past_due else None,
        "deposits": fees.deposits_held(account),
        "new_fees": ledger.unbilled_fees(account),
        "bills": bills,
        "payments": payments.select_related("payment").order_by("-date", "-pk")[:12],
        "chart": _chart(account, bills[0] if bills else None),
    }


def _chart(account: Account, latest: Bill | None) -> Chart | None:
    """From every read, billed or not."""
    since = months_after(latest.end if latest else Utility.current().today(), -LOOK_BACK_MONTHS)
    registers = load_registers(list(account.services.select_related("meter")), since)[account.pk]
    history = History(registers)
    if history.last_read is None:
        return None
    unit = latest.unit if latest else registers[-1].meter.unit
    until = account.cycle.calendar.counted_as(history.last_read, Utility.current().read_window)
    return chart(history.months(min(until, history.last_read), unit), unit)
