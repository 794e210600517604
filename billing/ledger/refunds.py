"""What the utility owes to customers who have left."""

from datetime import date
from typing import Any

from django.db.models import ExpressionWrapper, F, OuterRef, Q, QuerySet, Subquery, Sum, Value
from django.db.models.functions import Coalesce, Least

from accounts.models import Account
from accounts.status import filter_finished
from basics.fields import MoneyField
from billing.ledger.balances import list_unreturned_deposits, total_owed
from billing.models import Allocation, Entry, OpenItem


def list_refunds_owed(today: date, only: Account | None = None) -> QuerySet[Any]:
    """Closed accounts with nothing left to bill, each with its `refund`, the longest owed first.

    That includes `deposits` that were never applied, as when a file closed the account, without
    their interest. What is owed of one is in the balance, and what was written off is taken out.
    """
    deposits = list_unreturned_deposits().order_by()
    in_credit = OpenItem.objects.current().filter(unpaid__lt=0)
    likely = Q(pk__in=in_credit.values("account")) | Q(pk__in=deposits.values("account"))
    # Finding the likely ones reads every account's items, which one account's page must not.
    billed = filter_finished(Account.objects.filter(Q(pk=only.pk) if only else likely), today)
    own = deposits.filter(account=OuterRef(OuterRef("pk")))
    given = Allocation.objects.filter(charge__entry__fee__in=own)
    written_off = _sum(given.filter(credit__entry__kind=Entry.Kind.WRITE_OFF), "charge__account")
    recovered = total_owed(Q(kind__in=[Entry.Kind.WRITE_OFF, Entry.Kind.RECOVERY]))
    lost = Least(written_off, recovered * -1, output_field=MoneyField())
    owed = billed.annotate(deposits=_sum(deposits, "account"))
    refund = ExpressionWrapper(F("deposits") - lost - total_owed(), MoneyField())
    found: QuerySet[Any] = owed.annotate(refund=refund).filter(refund__gt=0)
    return found.order_by("closes", "number")


def _sum(rows: QuerySet[Any], account: str) -> Coalesce:
    own = rows.filter(**{account: OuterRef("pk")}).values(account)
    total = Subquery(own.annotate(total=Sum("amount")).values("total"))
    return Coalesce(total, Value(0), output_field=MoneyField())
