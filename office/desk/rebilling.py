"""The form that cancels a bill or a run, and bills it again."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.reads import EnteredRead
from basics.fields import TypedNumber
from basics.figures import counted, date_text, dollars
from billing.models import Bill, BillMeter, Run
from billing.runs.cancellations import with_later
from billing.runs.rebilling import cancel_and_correct, cancel_and_rebill, list_bills
from office.admin.base import ReasonForm, Screen, page_of, posted
from tabular import values


def describe_run(run: Run) -> str:
    bills = Bill.objects.filter(run=run).order_by("start")
    said = [f"{bill} is for {dollars(bill.total)}." for bill in bills]
    return " ".join([*said, *(f"Account {hold}" for hold in run.holds.all())])


class _CancelForm(ReasonForm):
    again = forms.BooleanField(
        label="Bill again now",
        required=False,
        initial=True,
        help_text="Clear it to correct the account or the rates first. The next run bills it.",
    )

    def __init__(self, data: Any, meters: Sequence[BillMeter] = ()) -> None:
        super().__init__(data)
        self.fields["reason"].help_text = "The customer sees it."
        self.meters = {f"read_{meter.pk}": meter for meter in meters}
        for name, meter in self.meters.items():
            label = f"Read of meter {meter.number} on {date_text(meter.new_date)}"
            self.fields[name] = TypedNumber(values.amount, label=label, initial=meter.new_read)
        self.order_fields(["reason", *self.meters])

    def list_corrections(self) -> list[EnteredRead]:
        return [
            EnteredRead(billed.hookup.meter, billed.new_date, self.cleaned_data[name])
            for name, billed in self.meters.items()
            if self.cleaned_data[name] != billed.new_read and billed.hookup and billed.hookup.meter
        ]


def cancel_bill(screen: Screen, request: HttpRequest, bill: Bill) -> HttpResponse:
    meters = [meter for meter in bill.meters.select_related("hookup") if meter.hookup]
    return _cancel(screen, request, bill, _CancelForm(posted(request), meters))


def cancel_run(screen: Screen, request: HttpRequest, run: Run) -> HttpResponse:
    return _cancel(screen, request, run, _CancelForm(posted(request)))


def _cancel(
    screen: Screen, request: HttpRequest, record: Bill | Run, form: _CancelForm
) -> HttpResponse:
    def do(data: dict[str, Any]) -> str | HttpResponse:
        reason, reads = data["reason"], form.list_corrections()
        if data["again"]:
            return redirect(page_of(cancel_and_rebill(record, reason, reads)))
        cancel_and_correct(record, reason, reads)
        return f"Canceled: {reason}"

    bills = list_bills(record)
    every = with_later(bills)
    later = every.exclude(pk__in=bills.values("pk")).count()
    text = (
        f"{counted(every.count(), 'bill')} will be canceled by numbered reversal"
        + (f", including {later:,} issued since, which must be billed again too" if later else "")
        + ". Payments stay. Their late fees, leak credits, write-offs and notices are taken back, "
        "and a payment plan that covers one of them ends."
    )
    return screen.act(request, record, form, "Cancel and rebill", text, do)
