"""What a resolution does to a year of real bills."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import Q, Sum
from django.http.response import HttpResponseBase
from django.shortcuts import redirect

from basics.fields import TypedNumber
from basics.figures import date_text
from billing.jobs import dispatch
from billing.reports.downloads import send_table
from office.admin.base import posted
from office.downloads import exhibits_file
from office.rates.page import Page
from office.studies.actions import YearForm
from planning.impact import repricing
from planning.impact.report import Report, account_rows
from planning.models import Impact
from planning.proposal import Proposal
from planning.year import latest_bills
from tabular import values
from tariffs.engine.errors import RateError


def _percent(text: str) -> Decimal:
    if not 0 <= (number := values.number(text.removesuffix("%"))) <= 100:
        raise ValueError("must be from 0 to 100")
    return number


class _Form(YearForm):
    step = forms.TypedChoiceField(label="At its rates of", coerce=date.fromisoformat)
    use_falls = TypedNumber(_percent, label="Everyone uses less, by %", required=False)
    use_falls_per_rise = TypedNumber(
        _percent,
        label="Less for each 10% rise, by %",
        required=False,
        help_text="With 2, an account whose bills rise 15% uses 3% less.",
    )

    def __init__(self, data: Any, steps: list[date], last: Impact | None) -> None:
        names = self.base_fields if last else ()
        super().__init__(data, initial={n: v for n in names if (v := getattr(last, n))})
        self.fields["step"].choices = [(str(day), date_text(day)) for day in steps]  # type: ignore[attr-defined]
        if len(steps) < 2:
            del self.fields["step"]


def impact(page: Page) -> HttpResponseBase:
    request, proposal = page.request, Proposal.of(page.adopted, page.resolution)
    last = Impact.objects.filter(resolution=page.row).first()
    form = _Form(posted(request), proposal.steps, last)
    page.screen.require(not form.is_bound or page.may["reprice"])
    if form.is_valid():
        try:
            given = {name: value for name, value in form.cleaned_data.items() if value}
            dispatch.queue(repricing.start(page.row, **given).batches.all())
            return redirect(request.path)
        except RateError as error:
            form.add_error(None, str(error))
    context: dict[str, Any] = {"form": form, "impact": last, "has_bills": latest_bills()}
    if last is None:
        return page.render("impact", **context)
    done = Q(done_at__isnull=False)
    progress = last.batches.aggregate(all=Sum("size"), done=Sum("size", filter=done, default=0))
    if progress["done"] < (progress["all"] or 0):
        why = last.batches.waiting().exclude(error="").values_list("error", flat=True).first()
        return page.render("impact", **context, progress=progress, error=why)
    wanted = request.GET.get("as")
    if wanted == "accounts":
        return send_table("bill-impact-accounts", "xlsx", *account_rows(last))
    report = Report(last, public=wanted == "pdf")
    then, now = (Proposal.read(text).new.resolutions for text in (last.rates, proposal.text))
    is_stale = then != now
    if wanted in ("pdf", "xlsx"):
        about = report.about + " The rates have been edited since." * is_stale
        return exhibits_file(f"Bill impact of {page.row}", about, report.sections, wanted)
    return page.render("impact", **context, report=report, is_stale=is_stale)
