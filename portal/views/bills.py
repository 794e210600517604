from io import BytesIO

from django.db.models import prefetch_related_objects
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from billing.explaining import pictures
from billing.explaining.difference import difference
from billing.ledger.debts import load_debt
from billing.models import Bill, Payment
from billing.payments.online import load_online
from billing.statements.pdf import receipt_pdf
from billing.statements.storage import pdf_response
from billing.wording.translation import spoken
from portal.views.base import own_accounts, private
from portal.views.paying import ways
from tariffs.models import Resolution


def _bill(request: HttpRequest, number: int) -> Bill:
    bills = Bill.objects.numbered().filter(cancels=None).select_related("account", "reversal")
    return get_object_or_404(bills, number=number, account__in=own_accounts(request))


@private
def bill(request: HttpRequest, number: int) -> HttpResponse:
    bill = _bill(request, number)
    prefetch_related_objects([bill], "lines", "meters")
    cited = Resolution.objects.filter(name__in={line.resolution for line in bill.lines.all()})
    ids = dict(cited.values_list("name", "pk"))
    for line in bill.lines.all():
        line.resolution_id = ids.get(line.resolution)  # type: ignore[attr-defined]
    stands, owed = not hasattr(bill, "reversal"), load_debt(bill.account)
    why = difference(bill) if stands else None
    context = {
        "account": bill.account,
        "tab": "history",
        "bill": bill,
        "why": why,
        "ways": ways(request),
        "online": load_online(bill.account, owed),
        "paid": stands and not owed.plan and all(due.day > bill.due for due in owed.unpaid()),
        "tanks": pictures.tanks(bill),
        "timeline": pictures.timeline(bill),
        "new_rates": why and ids.keys() != {line.resolution for line in why.earlier.lines.all()},
    }
    return render(request, "portal/bill.html", context)


@private
def bill_pdf(request: HttpRequest, number: int) -> FileResponse:
    return pdf_response(_bill(request, number), download=True, language=spoken())


@private
def receipt(request: HttpRequest, pk: int) -> FileResponse:
    payment = get_object_or_404(Payment, pk=pk, account__in=own_accounts(request))
    pdf = BytesIO(receipt_pdf(payment, spoken()))
    return FileResponse(pdf, filename=f"receipt-{pk}.pdf", as_attachment=True)
