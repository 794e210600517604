"""Every view starts from the accounts of whoever is signed in, so another's are not found."""

from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.models import Account, Utility
from billing.ledger import total_owed
from billing.models import Bill
from billing.overview import overview
from billing.statements.storage import pdf_response


def _accounts(request: HttpRequest) -> QuerySet[Account]:
    return Account.objects.filter(logins=request.user.pk).select_related("customer", "premises")


def _bill(request: HttpRequest, number: int) -> Bill:
    bills = Bill.objects.numbered().filter(cancels=None)
    return get_object_or_404(bills, number=number, account__in=_accounts(request))


@login_required
@never_cache
@require_safe
def home(request: HttpRequest) -> HttpResponse:
    accounts = list(_accounts(request).annotate(balance=total_owed()))
    if len(accounts) == 1:
        return render(request, "portal/account.html", overview(accounts[0]))
    if not accounts and request.user.is_staff:
        return redirect("admin:index")
    return render(request, "portal/accounts.html", {"accounts": accounts})


@login_required
@never_cache
@require_safe
def account(request: HttpRequest, pk: int) -> HttpResponse:
    return render(
        request, "portal/account.html", overview(get_object_or_404(_accounts(request), pk=pk))
    )


@login_required
@never_cache
@require_safe
def bill(request: HttpRequest, number: int) -> HttpResponse:
    return render(request, "portal/bill.html", {"bill": _bill(request, number)})


@login_required
@never_cache
@require_safe
def bill_pdf(request: HttpRequest, number: int) -> FileResponse:
    return pdf_response(_bill(request, number), download=True)


@require_safe
def logo(request: HttpRequest, name: str) -> FileResponse:
    """Public, for the sign-in page."""
    image = Utility.current().logo
    if not (image.name == f"logos/{name}" and image.storage.exists(image.name)):
        raise Http404
    return FileResponse(image.open())
