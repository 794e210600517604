"""Starting and ending payment plans. billing.ledger.installments keeps what they put off."""

from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max

from accounts.changes import announce
from accounts.locks import lock_account
from accounts.models import Account, Utility
from billing.collections.cases import Case
from billing.ledger.debts import load_debt
from billing.ledger.installments import close_installments, open_installments
from billing.models import Bill, OpenItem, Plan


@transaction.atomic
def start(account: Account, installments: int) -> Plan:
    account = lock_account(account)
    owed, today = load_debt(account), Utility.current().today()
    if owed.plan:
        raise ValidationError("The account is already on a plan. End that one first.")
    if owed.balance <= 0:
        raise ValidationError("The account owes nothing.")
    if not account.is_open(today):
        raise ValidationError("The account is closed, so it has no bills to put installments on.")
    account.bills.filter(number=None).delete()
    plan = Plan.objects.create(
        account=account,
        start=today,
        amount=owed.balance,
        installments=installments,
        last_entry=account.entries.aggregate(last=Max("pk"))["last"],
        billed_to=account.billed_to or date.min,
    )
    open_installments(plan)
    announce([account.pk])
    return plan


@transaction.atomic
def end(plan: Plan, day: date, outcome: str) -> None:
    """Doing so again does nothing."""
    lock_account(plan.account)
    plan.refresh_from_db()
    if plan.ended is None:
        plan.ended, plan.outcome = max(day, plan.start), outcome
        plan.save()
        close_installments(plan, plan.ended)
        announce([plan.account_id])


def review(case: Case, day: date, utility: Utility) -> bool:
    """Ends a plan that is paid or broken, and says whether it did."""
    if (plan := case.debt.plan) is None:
        return False
    overdue, unpaid = case.overdue(day, utility), case.debt.charges
    since = Bill.objects.issued().filter(account=case.account, start__gte=plan.billed_to)
    bills = list(since.order_by("start").values_list("pk", flat=True))
    with_installments = set(bills[: plan.installments])
    # An installment that was deferred goes on a later bill.
    left = OpenItem.objects.current().filter(account=case.account, plan=plan, installment__gt=0)
    billed = len(bills) >= plan.installments and not left.filter(unpaid__gt=0).exists()
    if not unpaid or (billed and all(due.bill not in with_installments for due in unpaid)):
        end(plan, day, "Paid")
    elif overdue and (day - overdue[0].day).days >= utility.shut_off_days:
        broken = overdue[0].day + timedelta(utility.shut_off_days)
        end(plan, broken, f"Broken: a bill under it was {utility.shut_off_days} days overdue")
    return plan.ended is not None
