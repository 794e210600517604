"""Starting and ending payment plans. billing.aging gives their installments due dates."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max

from accounts.locks import lock_account
from accounts.models import Account, Utility
from billing.collections.cases import Case
from billing.ledger.debts import load_debt
from billing.models import Plan


@transaction.atomic
def start(account: Account, installments: int) -> Plan:
    account = lock_account(account)
    owed = load_debt(account)
    if owed.plan:
        raise ValidationError("The account is already on a plan. End that one first.")
    if owed.balance <= 0:
        raise ValidationError("The account owes nothing.")
    if not owed.is_open:
        raise ValidationError("The account is closed, so it has no bills to put installments on.")
    account.bills.filter(number=None).delete()
    return Plan.objects.create(
        account=account,
        start=Utility.current().today(),
        amount=owed.balance,
        installments=installments,
        last_entry=account.entries.aggregate(last=Max("pk"))["last"],
        billed_to=account.billed_to or date.min,
    )


def end(plan: Plan, day: date, outcome: str) -> None:
    plan.ended, plan.outcome = max(day, plan.start), outcome
    plan.save()


def review(case: Case, day: date, utility: Utility) -> bool:
    """Ends a plan that is paid or broken, and says whether it did."""
    if (plan := case.debt.plan) is None:
        return False
    overdue, unpaid = case.overdue(day, utility), case.debt.unpaid()
    bills = [charge.bill for charge in case.debt.charges if charge.bill]
    with_installments = set(bills[: plan.installments])
    billed = len(bills) >= plan.installments
    if not unpaid or (billed and all(due.bill not in with_installments for due in unpaid)):
        end(plan, day, "Paid")
    elif overdue and (day - overdue[0].day).days >= utility.shut_off_days:
        end(plan, day, f"Broken: a bill under it was {utility.shut_off_days} days overdue")
    return plan.ended is not None
