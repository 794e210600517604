"""Refunds owed on closed accounts, and the files that take them to accounts payable."""

import re
from decimal import Decimal
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db.models import Count, Q, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from accounts import audit
from accounts.models import Account, Utility
from basics.figures import counted, dollars
from basics.forms import OnceForm
from billing.deposits import refund_files
from billing.deposits.applying import apply_deposits, apply_to_closed
from billing.deposits.credits import Credit, list_credits, list_unapplied
from billing.deposits.standing import load_standings
from billing.models.deposits import RefundFile
from billing.reports.downloads import send_table
from office.admin.base import ReasonForm, Screen, page_of, posted, staff
from tariffs.models import Services

_A_PAGE = 200
_CHOICE = re.compile(r"([0-9]{1,18}) ([0-9]{1,12}\.[0-9]{2})((?: [a-z]+)*)")


def list_owed(screen: Screen, request: HttpRequest) -> HttpResponse:
    """Staff choose refunds, see their total, and then make the file."""
    choices, faults = _read_choices(request), []
    if request.method == "POST":
        screen.require(staff(request).has_perm("billing.adjust_balance"))
        try:
            if "make" in request.POST and (form := OnceForm(request.POST)).is_valid():
                return _make(screen, request, choices, form.cleaned_data["occasion"])
            if "change" not in request.POST:
                return _confirm(screen, request, refund_files.check_choices(choices))
        except forms.ValidationError as error:
            faults = error.messages
    today = Utility.current().today()
    credits = sorted(list_credits(today), key=lambda credit: bool(credit.reasons))
    page = Paginator(credits, _A_PAGE).get_page(request.GET.get("page"))
    overruled = {choice.account: choice.overruled for choice in choices}

    def is_chosen(credit: Credit) -> bool:
        if request.method != "POST":
            return not credit.reasons
        pk = credit.account.pk
        return pk in overruled and overruled[pk] >= credit.reasons.keys()

    rows = [(credit, _write_choice(credit), is_chosen(credit)) for credit in page]
    unapplied = Paginator(list_unapplied(today).select_related("customer"), _A_PAGE).page(1)
    standings = load_standings([account.pk for account in unapplied])
    return screen.page(
        request,
        "refunds/owed",
        "Refunds owed",
        faults=faults,
        page=page,
        ready=[row for row in rows if not row[0].reasons],
        held_back=[row for row in rows if row[0].reasons],
        total=_add(credits),
        unapplied=[(account, standings[account.pk]) for account in unapplied],
        more_unapplied=unapplied.has_next(),
        has_files=RefundFile.objects.exists(),
    )


def _add(credits: list[Credit]) -> Decimal:
    return sum((credit.amount for credit in credits), Decimal())


def _write_choice(credit: Credit) -> str:
    return " ".join([str(credit.account.pk), f"{credit.amount:.2f}", *credit.reasons])


def _read_choices(request: HttpRequest) -> list[refund_files.Choice]:
    found = filter(None, map(_CHOICE.fullmatch, request.POST.getlist("refund")))
    return [refund_files.Choice(int(m[1]), Decimal(m[2]), frozenset(m[3].split())) for m in found]


def _confirm(screen: Screen, request: HttpRequest, credits: list[Credit]) -> HttpResponse:
    return screen.page(
        request,
        "refunds/confirm",
        "Make a refund file",
        form=OnceForm(),
        rows=[(credit, _write_choice(credit)) for credit in credits],
        total=_add(credits),
        code=refund_files.find_ledger_code(Services().find_holding_fund()),
    )


def _make(
    screen: Screen, request: HttpRequest, choices: list[refund_files.Choice], occasion: str
) -> HttpResponse:
    file = refund_files.make_file(choices, occasion, staff(request))
    screen.message_user(request, f"{file} is ready. Download it for accounts payable.", "success")
    return redirect(page_of(file))


def apply(screen: Screen, request: HttpRequest, account: Account) -> HttpResponse:
    """Does for a closed account what a move-out would have done with its deposits."""

    def do(_: dict[str, Any]) -> HttpResponse:
        if account.is_open(Utility.current().today()):
            raise forms.ValidationError("The account is still open. Refund the deposit instead.")
        if apply_deposits(account, account.closing_day, staff(request)):
            audit.note(account, said := f"Applied the deposit to account {account.number}.")
            screen.message_user(request, said, "success")
        else:
            screen.message_user(request, "That deposit was already applied.", "info")
        return redirect("admin:account_refunds")

    own = load_standings([account.pk])[account.pk]
    text = f"The account is credited with the {dollars(own.held)} that is held"
    text += f", and {dollars(own.interest)} of interest to its closing." if own.interest else "."
    if unpaid := own.owed + own.written_off:
        text += f" The unpaid {dollars(unpaid)} is canceled."
    return screen.act(request, account, forms.Form(posted(request)), "Apply the deposit", text, do)


def apply_all(screen: Screen, request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        shown = [pk for pk in request.POST.getlist("account") if pk.isdecimal() and len(pk) < 19]
        applied, asked = apply_to_closed(list(map(int, shown)), staff(request))
        said = f"Applied the deposits of {counted(applied, 'account')}."
        screen.message_user(request, said, "success" if applied else "info")
        if asked:
            said = f"Left {counted(asked, 'account')} with a written-off debt. Apply those singly."
            screen.message_user(request, said, "warning")
    return redirect("admin:account_refunds")


def list_files(screen: Screen, request: HttpRequest) -> HttpResponse:
    stands = Q(refunds__entry__undoing=None)
    files = RefundFile.objects.select_related("by").annotate(
        count=Count("refunds", filter=stands),
        total=Sum("refunds__entry__amount", filter=stands, default=0),
    )
    page = Paginator(files.order_by("-number"), 50).get_page(request.GET.get("page"))
    return screen.page(request, "refunds/files", "Refund files", page=page)


def show_file(screen: Screen, request: HttpRequest, file: RefundFile) -> HttpResponse:
    refunds = list(file.refunds.select_related("entry__undoing"))
    standing = [refund for refund in refunds if not refund.is_void]
    total = sum((refund.entry.amount for refund in standing), Decimal())
    context = {"file": file, "refunds": refunds, "standing": standing, "total": total}
    return screen.page(request, "refunds/file", str(file), **context)


def download(screen: Screen, request: HttpRequest, file: RefundFile) -> HttpResponseBase:
    form = "xlsx" if request.GET.get("as") == "xlsx" else "csv"
    rows = refund_files.list_rows(file.refunds.all())
    return send_table(f"refunds-{file.number}", form, refund_files.HEADER, rows)


def void(screen: Screen, request: HttpRequest, file: RefundFile) -> HttpResponse:
    """Voids the refund whose reference is in the address or, with none, the whole file."""
    refund = None
    if (reference := request.GET.get("refund")) is not None:
        if not reference.isprintable():
            raise Http404
        refund = get_object_or_404(file.refunds, reference=reference)

    def do(data: dict[str, Any]) -> HttpResponse:
        if refund:
            count = int(refund_files.void_refund(refund, data["reason"]))
        else:
            count = refund_files.void_file(file, data["reason"])
        if count:
            said = f"Voided {counted(count, 'refund')}, and put the credit back."
            return screen.done(request, file, said)
        screen.message_user(request, "That was already void.", "info")
        return redirect(page_of(file))

    what = "Each credit goes back on its account"
    if refund:
        what = f"{dollars(refund.entry.amount)} goes back on account {refund.account_number}"
    text = (
        f"{what}, where the customer can see your reason. Do this only once accounts payable has "
        "voided the check, or has agreed not to write it."
    )
    verb = f"Void {refund.reference}" if refund else "Void the whole file"
    return screen.act(request, file, ReasonForm(posted(request)), verb, text, do)
