"""A customer's page: how to reach them, and all their accounts."""

from decimal import Decimal
from typing import Any

from django.db.models import Case, Sum, When
from django.http import HttpRequest, HttpResponse

from accounts.models import Customer, Status, Utility
from accounts.status import ENDED, with_status
from billing.ledger.balances import total_owed
from office.account.tabs import paginate
from office.admin.base import Screen, staff


def show_customer(screen: Screen, request: HttpRequest, customer: Customer) -> HttpResponse:
    context: dict[str, Any] = {"original": customer, "customer": customer}
    if staff(request).has_perm("accounts.view_account"):
        own = customer.accounts.annotate(balance=total_owed())
        accounts = with_status(own.select_related("premises"), Utility.current().today())
        open_first = Case(When(status__in=ENDED, then=1), default=0)
        page = paginate(request, accounts.order_by(open_first, "number"))
        context |= {
            "page": page,
            "rows": [(account, Status(account.status).label) for account in page],
            "total": own.aggregate(total=Sum("balance"))["total"] or Decimal("0.00"),
            "reversions": customer.reversions.count(),
        }
    return screen.page(request, "account/customer", str(customer), **context)
