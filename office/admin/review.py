"""The queue of accounts that a run held, and the page on which each is settled."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.calendar import months_after
from accounts.doubts import QuestionedError
from accounts.history import LOOK_BACK_MONTHS
from accounts.models import Account, Utility
from accounts.reads import (
    ChangedSinceError,
    EnteredRead,
    confirm_rollover,
    estimate,
    list_in_the_way,
)
from accounts.status import find_move_out
from accounts.usage import Reading, Register, load_registers
from basics.fields import TypedNumber
from basics.figures import counted, date_text
from billing.explaining.overview import summarize_account
from billing.fieldwork.planning import find_reread, send_rereads
from billing.fieldwork.rereads import FOR_READS
from billing.models import Hold
from billing.models.orders import ServiceOrder, Task
from billing.orders.moves import find_final_read
from billing.runs.review import list_unusual_drafts, settle_hold
from office.admin.base import Log, page_of, posted, staff
from office.admin.questions import answers
from office.desk.rebilling import describe_run
from office.fields import PastDay, ShownRead, find_shown
from tabular import values

_READS_SHOWN = 8


class _MeterForm(forms.Form):
    """A meter's latest unbilled reads, and room for one more."""

    day = PastDay(label="Date", required=False)
    read = TypedNumber(values.amount, required=False)
    estimated = forms.BooleanField(label="It is an estimate", required=False)

    def __init__(self, data: Any, register: Register, others: list[Register], hold: Hold) -> None:
        account, hookup = hold.account, register.hookup
        day = account.cycle.calendar.period(min(hold.run.through, Utility.current().today()))[0]
        super().__init__(data, initial={"day": day}, prefix=f"s{hookup.pk}")
        billed = account.billed_until
        self.meter, self.day_due = register.meter, day
        self.in_the_way = list_in_the_way(register, day, Utility.current().read_window)
        shown = sorted({*register.readings[-_READS_SHOWN:], *self.in_the_way})
        bounds = hookup.boundary_reads
        self.open = {
            f"on_{r.date}": r
            for r in shown
            if r.date > billed or (r.date in bounds and not account.billed_to)
        }
        self.fixed = [r for r in shown if r not in self.open.values()][-4:]
        for name, own in self.open.items():
            self.fields[name] = ShownRead(required=False, initial=own.value)
        self.zero = _find_unconfirmed_zero(register, billed)
        replaced = [r for r in others if r.hookup.until <= hookup.start_date]
        rest = register.without({r.date for r in self.in_the_way})
        is_open = billed < day and hookup.start_date < day < hookup.until
        self.estimate = estimate(rest, replaced, day) if is_open else None

    @property
    def boxes(self) -> list[tuple[Reading, forms.BoundField]]:
        return [(own, self[name]) for name, own in self.open.items()]

    def list_reads(self, estimating: bool) -> Iterator[EnteredRead]:
        data = self.cleaned_data
        # A read that came in after the page was drawn has no box.
        shown = {
            own.date: (find_shown(self, name, own.value), own.estimated)
            for name, own in self.open.items()
            if self.add_prefix(name) in self.data
        }
        typed = {
            day: (data[f"on_{day}"], False)
            for day, (value, _) in shown.items()
            if data[f"on_{day}"] != value
        }
        if data["read"] is not None:
            typed[data["day"] or self.day_due] = data["read"], data["estimated"]
        elif estimating and self.estimate:
            typed = {r.date: (None, False) for r in self.in_the_way} | typed
            typed[self.day_due] = self.estimate[0], True
        for day, read in typed.items():
            yield EnteredRead(self.meter, day, *read, shown.get(day, (None, False)))


def _find_unconfirmed_zero(register: Register, billed: date) -> Reading | None:
    """An unbilled read of exactly zero that would be a rollover, if a person said so."""
    for old, new in pairwise(register.readings):
        if new.date > billed and not new.value and register.advance(old, new) is None:
            if register.meter.rollover(old.value, new.value):
                return new
    return None


@admin.register(Hold)
class ReviewScreen(Log):
    list_display = ["account", "kind", "reason", "reread"]
    actions = ["send_crew"]
    list_filter = ["kind", "account__cycle"]
    search_fields = ["account__number", "account__customer__name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Hold]:
        holds = Hold.objects.filter(current=True).select_related("account__customer", "run")
        out = ServiceOrder.objects.filter(
            account=OuterRef("account"), kind__task=Task.REREAD, status=ServiceOrder.Status.OPEN
        )
        return holds.annotate(reread_day=Subquery(out.values("day")[:1]))

    def reread(self, hold: Any) -> str:
        return f"Booked for {date_text(hold.reread_day)}" if hold.reread_day else ""

    def has_order_permission(self, request: HttpRequest) -> bool:
        return staff(request).has_perm("billing.add_serviceorder")

    @admin.action(description="Send someone to reread", permissions=["order"])
    def send_crew(self, request: HttpRequest, holds: Iterable[Hold]) -> None:
        holds = list(holds)
        booked = send_rereads(holds, Utility.current().today(), staff(request))
        said = [f"Booked {counted(len(booked), 'reread')} for today."] if booked else []
        if rest := len({hold.account_id for hold in holds}) - len(booked):
            said.append(
                f"None was booked for {counted(rest, 'account')} that a reread is already out "
                "for, or could not settle."
            )
        self.message_user(request, " ".join(said), "success" if booked else "warning")

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        self.require(self.has_view_permission(request))
        if (hold := self.get_object(request, object_id)) is None:
            self.message_user(request, "A later run has dealt with that account.", "warning")
            return redirect("admin:billing_hold_changelist")
        if "reread" in request.POST:
            self.require(self.has_order_permission(request))
            self.send_crew(request, [hold])
            return redirect(request.path)
        registers = _registers(hold.account)
        meters = [_MeterForm(posted(request), r, registers, hold) for r in _unbilled(registers)]
        drafts = list_unusual_drafts(hold)
        may = staff(request).has_perms(["accounts.change_read", "billing.add_run"])
        fault, questioned = "", None
        if request.method == "POST":
            self.require(may)
            try:
                if all(form.is_valid() for form in meters):
                    with answers(request):
                        return self._settle(request, hold, meters)
            except QuestionedError as error:
                questioned = error
            except ChangedSinceError as error:
                self.message_user(request, f"{error.change} Nothing was saved.", "error")
                return redirect(request.path)
            except forms.ValidationError as error:
                fault = " ".join(error.messages)
        context = {"hold": hold, "meters": meters, "drafts": drafts, "may": may, "fault": fault}
        context["questioned"] = questioned
        context["order"] = find_reread(hold.account) or find_final_read(hold.account)
        context["can_reread"] = hold.kind in FOR_READS and not find_move_out(hold.account)
        chart = summarize_account(hold.account)["chart"]
        return self.page(request, "review", f"Review: {hold.account}", chart=chart, **context)

    def _settle(self, request: HttpRequest, hold: Hold, meters: list[_MeterForm]) -> HttpResponse:
        accepted_by = staff(request) if "accept" in request.POST else None
        self.require(accepted_by is None or accepted_by.has_perm("billing.accept_bill"))
        estimating = request.POST.get("estimate")
        reads = [read for form in meters for read in form.list_reads(form.prefix == estimating)]
        for form in meters:
            if form.zero and form.prefix == request.POST.get("rolled_over"):
                confirm_rollover(form.meter, form.zero.date)
        runs = settle_hold(hold, reads, accepted_by)
        still = runs[0].holds.first()
        said = " ".join(filter(None, map(describe_run, runs))) or "Nothing is due to be billed."
        self.message_user(request, said, "warning" if still else "success")
        return redirect(page_of(still) if still else "admin:billing_hold_changelist")


def _registers(account: Account) -> list[Register]:
    since = months_after(account.billed_to, -LOOK_BACK_MONTHS) if account.billed_to else date.min
    return load_registers(list(account.hookups.select_related("meter", "account")), since)[
        account.pk
    ]


def _unbilled(registers: list[Register]) -> list[Register]:
    return [r for r in registers if r.hookup.until > (r.hookup.account.billed_to or date.min)]
