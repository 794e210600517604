"""Exports to the utility's general ledger."""

from datetime import timedelta
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import admin
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Min
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.doubts import QuestionedError
from accounts.models import Utility
from billing.models import Book, Entry, JournalExport, LedgerCode, SuspenseEntry
from billing.reports import exporting
from billing.reports.journal_files import FORMATS, encode_export, list_entries
from office.admin.base import ReasonForm, Register, Screen, page_of, posted, staff
from office.admin.questions import answers
from tariffs.forms import Day


class _DaysForm(forms.Form):
    """It starts as last month or, once the books have that, as all that there is."""

    first = Day(label="From", help_text="The first day that your books don't have yet.")
    last = Day(label="Through")
    without_openings = forms.BooleanField(
        label="Our books already have the opening balances",
        required=False,
        help_text="The balances and deposits from your old system are then never exported.",
    )

    def __init__(self, given: dict[str, Any]) -> None:
        today, through = Utility.current().today(), exporting.find_exported_through()
        first = through + timedelta(1) if through else _find_first_day() or today
        month_end = today.replace(day=1) - timedelta(1)
        days = {"first": min(first, today), "last": month_end if month_end >= first else today}
        usual = {name: day.isoformat() for name, day in days.items()} | {"without_openings": "on"}
        super().__init__(given if "last" in given else usual)
        if through:
            del self.fields["first"]
        if through or not Entry.objects.filter(kind=Entry.Kind.OPENING).exists():
            del self.fields["without_openings"]


def _find_first_day() -> Any:
    days = (rows.aggregate(d=Min("date"))["d"] for rows in (Entry.objects, SuspenseEntry.objects))
    return min(filter(None, days), default=None)


class _CodesForm(forms.Form):
    def __init__(self, data: Any, books: list[Book]) -> None:
        super().__init__(data, prefix="code")
        for book in books:
            label = book.label.capitalize()
            self.fields[book.name] = forms.CharField(label=label, max_length=60, required=False)

    @transaction.atomic
    def save(self) -> None:
        for name, code in self.cleaned_data.items():
            if code:
                own = {"book": Book[name], "charge": "", "fund": None}
                LedgerCode.objects.get_or_create(defaults={"code": code}, **own)


def _send_file(screen: Screen, request: HttpRequest, export: JournalExport) -> FileResponse:
    if (form := request.GET.get("as", "csv")) not in FORMATS or export.why_withdrawn:
        raise Http404
    name = f"journal-{export.number}-{export.last}{FORMATS[form].ending}"
    return FileResponse(BytesIO(encode_export(export, form)), as_attachment=True, filename=name)


def _withdraw(screen: Screen, request: HttpRequest, export: JournalExport) -> HttpResponse:
    def do(data: dict[str, Any]) -> str:
        exporting.withdraw_export(export, data["reason"])
        return "Withdrawn. The next export will have its amounts."

    text = (
        "Do this only if it is not in your books, as when its days or its codes were wrong. Its "
        "amounts go in the next export, so delete any file of it that you have saved."
    )
    return screen.act(request, export, ReasonForm(posted(request)), "Withdraw", text, do)


@admin.register(JournalExport)
class ExportScreen(Register):
    record_pages = {"file": (_send_file, ""), "withdraw": (_withdraw, "billing.add_journalexport")}

    def add_view(self, request: HttpRequest, *_: Any, **__: Any) -> HttpResponse:
        self.require(self.has_add_permission(request))
        return redirect("admin:billing_journalexport_changelist")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        self.require(self.has_view_permission(request))
        context: dict[str, Any] = {
            "latest": exporting.find_latest(),
            "through": exporting.find_exported_through(),
            "page": Paginator(JournalExport.objects.all(), 24).get_page(request.GET.get("page")),
        }
        if self.has_add_permission(request):
            context["form"] = form = _DaysForm(request.GET.dict())
            try:
                if form.is_valid() and (done := self._prepare(request, form.cleaned_data, context)):
                    return done
            except QuestionedError as questioned:
                context["questioned"] = questioned
            except forms.ValidationError as error:
                form.add_error(None, error.messages)
        return self.page(request, "journal/next", "General ledger", **context)

    def _prepare(
        self, request: HttpRequest, days: dict[str, Any], context: dict[str, Any]
    ) -> HttpResponse | None:
        """Puts the draft in the context, and does what was posted."""
        context["draft"] = draft = exporting.draft_export(**days)
        if staff(request).has_perm("billing.add_ledgercode"):
            data = request.POST if "codes" in request.POST else None
            context["codes"] = codes = _CodesForm(data, draft.uncoded)
            if codes.is_valid():
                codes.save()
                return redirect(request.get_full_path())
        if not (number := request.POST.get("number", "")).isdecimal():
            return None
        with answers(request):
            export = exporting.record_export(**days, number=int(number[:9]))
        if export and (export.by, export.last) != (request.user, days["last"]):
            said = f"{export} was made meanwhile, so yours was not. See whether it has your days."
            self.message_user(request, said, "warning")
        return redirect(page_of(export)) if export else None

    def change_view(self, request: HttpRequest, object_id: str, *_: Any, **__: Any) -> HttpResponse:
        export = self.record(request, object_id)
        return self.page(
            request,
            "journal/export",
            str(export),
            export=export,
            original=export,
            made=Utility.current().day_of(export.at),
            entries=list_entries(export),
            formats=FORMATS,
            is_latest=export == exporting.find_latest(),
        )
