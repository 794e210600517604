"""A receipt's page, and voiding it."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import Account, Utility
from basics.figures import dollars
from billing.models import Payment
from billing.models.counter import Receipt
from billing.payments.counter.undoing import return_tender, void_receipt
from office.admin.base import ReasonForm, Screen, page_of, posted, staff
from office.admin.fees import report
from office.counter.drawers import filter_visible


def list_receipts() -> QuerySet[Receipt]:
    receipts = Receipt.objects.select_related("drawer__cashier", "void__by")
    return receipts.prefetch_related(
        "lines__account__premises", "lines__item", "tenders__bank_return__by"
    )


def describe_receipt(receipt: Receipt) -> dict[str, Any]:
    """What `counter/paper.html` needs."""
    return {"receipt": receipt, "utility": Utility.current()}


def show(screen: Screen, request: HttpRequest, receipt: Receipt) -> HttpResponse:
    receipt = list_receipts().get(pk=receipt.pk)
    is_returnable = not (receipt.is_void or receipt.drawer.is_open)
    tenders = receipt.tenders.all()
    context = describe_receipt(receipt) | {
        "original": receipt,
        "is_copy": True,
        "can_void": not (receipt.is_void or all(tender.was_returned for tender in tenders)),
        "can_return": is_returnable
        and any(t.method != Payment.Method.CASH and not t.was_returned for t in tenders),
        "sees_drawer": filter_visible(staff(request)).filter(pk=receipt.drawer_id).exists(),
        "payments": Payment.objects.filter(portion__tender__receipt=receipt)
        .select_related("account__customer")
        .order_by("pk"),
    }
    return screen.page(request, "counter/receipt", str(receipt), **context)


def void(screen: Screen, request: HttpRequest, receipt: Receipt) -> HttpResponse:
    def answer(message: str, level: str = "info") -> HttpResponse:
        screen.message_user(request, message, level)
        return redirect(page_of(receipt))

    def do(data: dict[str, Any]) -> HttpResponse:
        if void_receipt(receipt, data["reason"], staff(request)):
            return answer(f"{receipt} is void.", "success")
        return answer(f"{receipt} was already void.")

    if receipt.is_void:
        return answer(f"{receipt} was already void.")
    text = f"This reverses all that it paid, {dollars(receipt.total)}. It keeps its number. "
    if receipt.drawer.is_open:
        text += "Take its money out of the drawer: hand it back, or take it again on a new receipt."
    else:
        text += (
            "Its drawer is closed, so the money stays on that deposit slip, and the reversal is "
            "dated today. To put the money on the right account, use Record a payment there, "
            "which is in no drawer."
        )
    form = ReasonForm(posted(request))
    form.fields["reason"].widget.attrs["autofocus"] = True
    return screen.act(request, receipt, form, "Void", text, do)


class _ReturnForm(ReasonForm):
    field_order = ["tender", "charged", "reason"]

    def __init__(self, data: Any, receipt: Receipt) -> None:
        super().__init__(data)
        papers = receipt.tenders.exclude(method=Payment.Method.CASH)
        # One that has come back is still taken, so that a second click is no error.
        offered = papers if data else papers.filter(bank_return=None)
        tender = forms.ModelChoiceField(offered, label="What came back", empty_label=None)
        tender.label_from_instance = lambda obj: f"{obj}, for {dollars(obj.amount)}"  # type: ignore[method-assign]
        self.fields["tender"] = tender
        checks = papers.filter(method=Payment.Method.CHECK)
        paid = Account.objects.filter(payments__portion__tender__in=checks).distinct()
        if first := paid.order_by("number").first():
            self.fields["charged"] = forms.ModelChoiceField(
                paid.select_related("customer"),
                label="Charge any returned-check fee to",
                required=False,
                empty_label="No account",
                initial=first,
            )
        self.order_fields(self.field_order)


def take_back(screen: Screen, request: HttpRequest, receipt: Receipt) -> HttpResponse:
    def do(data: dict[str, Any]) -> HttpResponse:
        tender = data["tender"]
        charged = data.get("charged") if tender.method == Payment.Method.CHECK else None
        fees = return_tender(tender, data["reason"], staff(request), charged)
        said = "was already returned" if fees is None else "is returned, and pays nothing now"
        screen.message_user(request, f"{tender} {said}.", "info" if fees is None else "success")
        report(request, fees or [])
        return redirect(page_of(receipt))

    text = (
        "Each account will owe again what the check or card paid, and any sale that it paid for is "
        "reversed. The deposit slip stays as it is."
    )
    form = _ReturnForm(posted(request), receipt)
    return screen.act(request, receipt, form, "Record a return", text, do)
