"""An account's status on a day, whether it is open, and which class it has then.

An account closes on the latest end of its hookups, and is open on any day before that. For one
account, ask `Account.is_open`. An end may be entered ahead of its day, so "has a move-out been
entered" is another question, which `find_move_out` answers.

Whatever starts or ends hookups calls `accounts.status_history.follow_hookups` when it is done.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce, NullIf

from accounts import audit
from accounts.facts import timelines_of
from accounts.locks import lock_account
from accounts.models import Account, Fact, Hookup, StatusChange
from accounts.models import Status as Status
from basics.figures import date_text
from tariffs.engine.facts import CLASS, values_on

# What each status may change to. Every account begins as pending, if only for a moment.
ALLOWED: Mapping[str, tuple[Status, ...]] = {
    Status.PENDING: (Status.ACTIVE, Status.CLOSED),
    Status.ACTIVE: (Status.SEASONAL, Status.NONPAYMENT, Status.CLOSED),
    Status.SEASONAL: (Status.ACTIVE, Status.NONPAYMENT, Status.CLOSED),
    Status.NONPAYMENT: (Status.ACTIVE, Status.CLOSED),
    Status.CLOSED: (Status.WRITTEN_OFF,),
    Status.WRITTEN_OFF: (Status.CLOSED,),
}
OFF = (Status.SEASONAL, Status.NONPAYMENT)
IN_SERVICE = (Status.ACTIVE, *OFF)
ENDED = (Status.CLOSED, Status.WRITTEN_OFF)


def find_status(account: Account, day: date) -> StatusChange:
    """The change that holds on a day. It costs no query with `status_changes` prefetched.

    Before its first change an account is pending, and the answer is a change that is not stored.
    """
    begun = [change for change in account.status_changes.all() if change.date <= day]
    return begun[-1] if begun else StatusChange(account=account, status=Status.PENDING, date=day)


def with_status(accounts: QuerySet[Account], day: date) -> QuerySet[Any]:
    """Annotates each account with the `status` that `find_status` gives, and its `status_date`."""
    begun = StatusChange.objects.filter(account=OuterRef("pk"), date__lte=day)
    latest = begun.order_by("-date", "-pk")[:1]
    return accounts.annotate(
        status=Coalesce(Subquery(latest.values("status")), Value(Status.PENDING.value)),
        status_date=Coalesce(Subquery(latest.values("date")), Value(day)),
    )


@transaction.atomic
def change_status(account: Account, status: str, day: date, reason: str = "") -> StatusChange:
    """Stores a change, under the account's lock. A refusal is a ValidationError.

    It can't start or end service, since the hookups do that.
    """
    stored = lock_account(account)
    history, name = list(stored.status_changes.all()), f"Account {stored.number}"
    begun = [change for change in history if change.date <= day]
    # A move-out may be entered ahead, and the water can go off or on until then.
    later = history[len(begun) :]
    if later and (later[0].status != Status.CLOSED or status in ENDED):
        raise ValidationError(
            f"{name} is {_describe(later[0].status)} from {date_text(later[0].date)}, so its "
            "status can't change on an earlier day."
        )
    was = begun[-1].status if begun else Status.PENDING
    if was == status:
        raise ValidationError(f"{name} is already {_describe(status)}.")
    if status not in ALLOWED[was]:
        raise ValidationError(f"{name} is {_describe(was)}, so it can't be {_describe(status)}.")
    change = StatusChange(account=stored, status=status, date=day, reason=reason[:200])
    if next(list_faults([*begun, change, *later], list(stored.hookups.all())), None):
        how = "Move it out" if status in ENDED else "Start its service"
        raise ValidationError(f"{name} can't be {_describe(status)} on that day. {how} instead.")
    change.save()
    audit.note(change, f"Added: {reason}" if reason else "Added")
    vars(account).get("_prefetched_objects_cache", {}).pop("status_changes", None)
    return change


def list_faults(history: Sequence[StatusChange], hookups: Sequence[Hookup]) -> Iterator[str]:
    """Where one account's changes break the table, or disagree with its hookups."""
    statuses = [change.status for change in history]
    if not statuses:
        yield "has no status"
        return
    steps = statuses if statuses[0] == Status.PENDING else [Status.PENDING, *statuses]
    for was, status in pairwise(steps):
        if status not in ALLOWED[was]:
            yield f"goes from {_describe(was)} to {_describe(status)}"
    started = next((c.date for c in history if c.status == Status.ACTIVE), None)
    if started != (opens := min((hookup.start_date for hookup in hookups), default=None)):
        service = f"its service starts on {opens}" if opens else "it has no service"
        yield f"is {f'active from {started}' if started else 'never active'}, but {service}"
    closed = next((c.date for c in history if c.status == Status.CLOSED), None)
    ends = max(hookups, key=lambda hookup: hookup.until).end_date if hookups else closed
    if closed != ends:
        service = f"ends on {ends}" if ends else "has no end"
        yield f"is {f'closed from {closed}' if closed else 'not closed'}, but its service {service}"


def _describe(status: str) -> str:
    return Status(status).label.lower()


def with_closing(accounts: QuerySet[Account]) -> QuerySet[Any]:
    """Annotates each account with `closes`, which is date.max while a hookup has no end.

    One that never had a hookup closes on the day that it was called off.
    """
    hookups = Hookup.objects.filter(account=OuterRef("pk"))
    last = hookups.order_by(F("end_date").desc(nulls_first=True))
    ends = Subquery(last.values(day=Coalesce("end_date", Value(date.max)))[:1])
    closed = StatusChange.objects.filter(account=OuterRef("pk"), status=Status.CLOSED)
    called_off = Subquery(closed.values("date")[:1])
    return accounts.annotate(closes=Coalesce(ends, called_off, Value(date.max)))


def filter_open(accounts: QuerySet[Account], day: date) -> QuerySet[Account]:
    return with_closing(accounts).filter(closes__gt=day)


def with_billing_done(accounts: QuerySet[Account]) -> QuerySet[Any]:
    """Annotates `closes`, and `is_billed_out` if no bill is still to come.

    That is an account billed to its closing day, or one that was called off before it started.
    """
    served = Exists(Hookup.objects.filter(account=OuterRef("pk")))
    billed = Q(billed_to__gte=F("closes")) | Q(billed_through__gte=F("closes"))
    done = Case(When(billed | Q(~served, closes__lt=date.max), then=True), default=False)
    annotated: QuerySet[Any] = with_closing(accounts).annotate(is_billed_out=done)
    return annotated


def filter_finished(accounts: QuerySet[Account], day: date) -> QuerySet[Any]:
    """Those that are closed on a day, with nothing left to bill."""
    return with_billing_done(accounts).filter(closes__lte=day, is_billed_out=True)


def stays_open(account: str, after: str = "") -> Exists:
    """For a query of other records: whether the account in that field has no move-out entered.

    With `after`, a field that has a day, it is whether the account closes later than that.
    """
    lasting = Q(end_date=None) | Q(end_date__gt=OuterRef(after)) if after else Q(end_date=None)
    return Exists(Hookup.objects.filter(lasting, account=OuterRef(account)))


def find_move_out(account: Account) -> date | None:
    """The day of the account's move-out, if one has been entered. That day may be still to come."""
    closes = account.closing_day
    return None if closes == date.max else closes


def list_unended_hookups(account: Account) -> QuerySet[Hookup]:
    """The hookups that a move-out or a meter change can still end."""
    return account.hookups.filter(end_date=None).select_related("meter")


def list_last_hookups(account: Account) -> list[Hookup]:
    """The hookups that last until the account closes, which the next customer takes over."""
    closes = account.closing_day
    return [hookup for hookup in account.hookups.select_related("meter") if hookup.until == closes]


def find_class(account: Account, day: date) -> str:
    """The code of the account's class on a day: its dated class, or else the one it began with."""
    facts = values_on(timelines_of(account.facts.all()), day)
    return facts.get(CLASS) or account.customer_class.code


def with_class(accounts: QuerySet[Account], day: date) -> QuerySet[Any]:
    """Annotates each account with `class_code`, which is what `find_class` gives for the day."""
    begun = Fact.objects.filter(account=OuterRef("pk"), name=CLASS, effective__lte=day)
    # A change that has ended still replaced the ones before it, so it can't be filtered out.
    lasting = Case(When(until__lte=day, then=Value("")), default=F("value"))
    latest = Subquery(begun.order_by("-effective").values(code=lasting)[:1])
    return accounts.annotate(class_code=Coalesce(NullIf(latest, Value("")), "customer_class__code"))
