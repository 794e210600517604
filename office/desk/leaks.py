"""The form that accepts a leak, and bills it at the leak rate."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from basics.fields import TypedNumber
from basics.figures import counted, dates_text, dollars, number_text
from billing.models import Bill
from billing.runs.cancellations import with_later
from billing.runs.leaks import LeakRate, find_leak_rate
from office.admin.base import Screen, page_of, posted, staff
from office.desk.rebilling import describe_run
from tabular import values
from tariffs.catalog import adopted_tariff

_VERB = "Show it at the leak rate"


class _LeakForm(forms.Form):
    usual = TypedNumber(values.amount)
    note = forms.CharField(
        label="Reason",
        max_length=200,
        help_text="Such as where the leak was, and when it was repaired. Only staff see it.",
    )

    def __init__(self, data: Any, rate: LeakRate) -> None:
        super().__init__(data)
        resolution, averages, box = rate.step.resolution, rate.list_averages(), self.fields["usual"]
        length = "a month" if resolution.months == 1 else f"{resolution.months} months"
        box.label = f"Usual use in {length}, {resolution.unit}"
        box.help_text = "The account has no earlier reads to go by."
        if averages:
            self.initial["usual"] = averages[max(averages)]
            each = (f"{number_text(m)} over {counted(n, 'month')}" for n, m in averages.items())
            box.help_text = f"Before this bill it averaged {', '.join(each)}."


def leak_rate(screen: Screen, request: HttpRequest, bill: Any) -> HttpResponse:
    """The first press shows the new charges, and the second bills them."""
    rate = find_leak_rate(bill, adopted_tariff())
    if rate is None or bill.status not in ("draft", "issued"):
        reason = "This bill no longer stands." if rate else "This bill's rates have no leak rate."
        screen.message_user(request, reason, "warning")
        return redirect(page_of(bill))
    form, text = _LeakForm(posted(request), rate), _describe(rate)

    def do(data: dict[str, Any]) -> HttpResponse:
        total = rate.price(data["usual"])
        if request.POST.get("confirm") != str(total):
            said = f"Its new charges would be {dollars(total)}, in place of {dollars(bill.total)}"
            offer = {"value": total, "text": said, "verb": "Accept the leak"}
            return screen.ask(request, bill, form, _VERB, text, offer=offer)
        run = rate.accept(data["usual"], data["note"], staff(request))
        level = "warning" if run.holds.exists() else "success"
        return screen.done(request, bill.account, f"Accepted the leak. {describe_run(run)}", level)

    return screen.act(request, bill, form, _VERB, text, do)


def _describe(rate: LeakRate) -> str:
    bill, names = rate.bill, rate.tariff.leak_facts
    used = bill.sewer_usage if bill.usage is None else bill.usage
    said = [f"It is for {number_text(used)} {bill.unit}. The leak rate is for this bill alone."]
    if bill.number:
        later = with_later(Bill.objects.filter(pk=bill.pk)).count() - 1
        also = f", with {counted(later, 'later bill')}" if later else ""
        said.append(f"It will be canceled and billed again{also}.")
    earlier = bill.account.facts.filter(name__in=names).exclude(until=None).order_by("effective")
    if last := earlier.last():
        said.append(
            f"A leak was last accepted for {dates_text(last.effective, last.until or bill.end)}."
        )
    return " ".join(said)
