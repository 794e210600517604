"""Billing a few accounts at once: a final bill, a reviewed account, or a correction."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts import audit
from accounts.models import Utility
from accounts.reads import save_read
from basics.fields import TypedNumber
from basics.figures import counted, date_text, dollars
from billing.jobs import dispatch
from billing.models import Batch, Bill, BillMeter, Run, Statement
from billing.runs.batches import BATCH_SIZE, start_run
from billing.runs.cancellations import cancel_bills, with_later
from office.admin.base import ReasonForm, Screen, page_of, posted
from tabular import values


def bill_now(accounts: Sequence[int], through: date, purpose: str, **kind: bool) -> Run:
    """Prices one batch before it returns. More go to the background."""
    run = Run(through=through, issued=Utility.current().today(), purpose=purpose, **kind)
    batches = Batch.objects.filter(run=start_run(run, accounts))
    if len(accounts) <= BATCH_SIZE:
        dispatch.run_here(batches)
    dispatch.queue(batches)
    dispatch.queue(Statement.objects.filter(bill__run=run))
    return run


def outcome(run: Run) -> str:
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


def cancel_bill(screen: Screen, request: HttpRequest, bill: Bill) -> HttpResponse:
    meters = [meter for meter in bill.meters.select_related("hookup") if meter.hookup]
    form = _CancelForm(posted(request), meters)
    return _cancel(screen, request, bill, Bill.objects.filter(pk=bill.pk), form)


def cancel_run(screen: Screen, request: HttpRequest, run: Run) -> HttpResponse:
    return _cancel(screen, request, run, run.bills.all(), _CancelForm(posted(request)))


def _cancel(
    screen: Screen, request: HttpRequest, record: Any, bills: QuerySet[Bill], form: _CancelForm
) -> HttpResponse:
    def do(data: dict[str, Any]) -> str | HttpResponse:
        with transaction.atomic():
            if not (through := cancel_bills(bills, data["reason"])):
                raise forms.ValidationError("Nothing is left to cancel.")
            for name, meter in form.meters.items():
                if data[name] != meter.new_read and meter.hookup and meter.hookup.meter:
                    save_read(meter.hookup.meter, meter.new_date, data[name])
        if not data["again"]:
            return f"Canceled: {data['reason']}"
        audit.note(record, f"Canceled: {data['reason']}")
        name = f"bill {record.number}" if isinstance(record, Bill) else f"run {record.pk}"
        return redirect(
            page_of(
                bill_now(list(through), max(through.values()), f"correcting {name}", corrects=True)
            )
        )

    every = with_later(bills)
    later = every.exclude(pk__in=bills.values("pk")).count()
    text = (
        f"{counted(every.count(), 'bill')} will be canceled by numbered reversal"
        + (f", including {later:,} issued since, which must be billed again too" if later else "")
        + ". Payments stay. Their late fees, leak credits, write-offs and notices are taken back, "
        "and a payment plan that covers one of them ends."
    )
    return screen.act(request, record, form, "Cancel and rebill", text, do)
