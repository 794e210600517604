from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from accounts.models import Account
from billing.explaining.ledger import list_lines
from billing.ledger.debts import load_debt
from billing.payments.online import load_online
from portal.views.base import account_page


@account_page
def history(request: HttpRequest, account: Account) -> HttpResponse:
    """The ledger, latest first."""
    listed = [line for line in list_lines(account) if line.is_for_the_customer]
    page = Paginator(listed[::-1], 30).get_page(request.GET.get("page"))
    context = {"account": account, "tab": "history", "page": page}
    return render(
        request,
        "portal/history.html",
        context | {"online": load_online(account, load_debt(account))},
    )
