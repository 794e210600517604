"""An account at a glance, the same for its customer and for staff."""

from typing import Any

from accounts.calendar import months_after
from accounts.history import LOOK_BACK_MONTHS, History
from accounts.models import Account, Utility
from accounts.usage import load_registers
from billing import fees, ledger
from billing.aging import NOT_BILLED, debt
from billing.chart import Chart, chart
from billing.models import Bill, Entry


def overview(account: Account) -> dict[str, Any]:
    today = Utility.current().today()
    listed = Bill.objects.numbered().filter(account=account, cancels=None).with_status()
    bills = list(listed.order_by("-number").defer("chart"))
    latest = next((bill for bill in bills if bill.status == "issued"), None)
    owed = debt(account)
    coming = [due for due in owed.unpaid() if today <= due.day < NOT_BILLED]
    payments = account.entries.filter(kind__in=[Entry.Kind.PAYMENT, Entry.Kind.REVERSAL])
    return {
        "account": account,
        "balance": owed.balance,
        "past_due": owed.past_due(today),
        "due": coming[-1].day if coming else None,
        "plan": owed.plan,
        "to_pay": sum(due.amount for due in owed.unpaid() if due.day < NOT_BILLED),
        "latest": latest,
        "deposits": fees.deposits_held(account),
        "unbilled": ledger.since_last_bill(account),
        "bills": bills,
        "payments": payments.select_related("payment").order_by("-date", "-pk")[:12],
        "chart": _chart(account, latest),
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
