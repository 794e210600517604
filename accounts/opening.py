"""Opening an account, at once or as pending, and starting or calling off one that is pending."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.locks import lock, lock_account
from accounts.models import (
    Account,
    Hookup,
    Meter,
    PlannedStart,
    Premises,
    Reversion,
    Status,
    StatusChange,
    Utility,
)
from accounts.moves import save_hookup
from accounts.status import ENDED, change_status, list_last_hookups, with_closing
from accounts.status_history import follow_hookups
from accounts.usage import Reading
from basics.figures import date_text

# By meter.
StartReads = Mapping[int, Decimal | None]


@dataclass(frozen=True)
class Occupancy:
    """Who has one premises on a day."""

    # Those in service on that day or later.
    present: list[Account]
    # The one that waits to start.
    waiting: Account | None
    # The latest that ever had service there.
    last: Account | None
    reversion: Reversion | None

    @property
    def landlords(self) -> Account | None:
        """The account that a landlord has between tenants, which a move-in closes."""
        landlord = self.reversion and self.reversion.landlord_id
        own = (account for account in self.present if account.customer_id == landlord)
        return next((account for account in own if account.closing_day == date.max), None)

    @property
    def occupant(self) -> Account | None:
        """One that has to move out before anybody else can start."""
        return next((account for account in self.present if account != self.landlords), None)


def find_occupancy(premises: Premises, day: date) -> Occupancy:
    if premises.pk is None:
        return Occupancy([], None, None, None)
    own = with_closing(premises.accounts.select_related("customer"))
    served = list(own.filter(hookups__isnull=False).distinct().order_by("closes", "pk"))
    return Occupancy(
        [account for account in served if account.is_open(day)],
        own.filter(planned_start__isnull=False).first(),
        served[-1] if served else None,
        Reversion.objects.filter(premises=premises).select_related("landlord").first(),
    )


def lock_premises(premises: Premises) -> None:
    """Keeps other moves and openings off it until commit. Its accounts' locks come first."""
    lock(Account.objects.filter(premises=premises))
    list(Premises.objects.filter(pk=premises.pk).select_for_update(no_key=True).values_list("pk"))


def plan_start(plan: PlannedStart) -> None:
    """Makes a new account pending. The caller holds the lock of its premises."""
    account = plan.account
    if other := PlannedStart.objects.filter(account__premises=account.premises).first():
        raise ValidationError(
            f"Account {other.account} is already waiting to start at {account.premises}."
        )
    if plan.meter:
        _lock_meter(plan.meter)
        _check_free(plan.meter, plan.date, account)
    plan.save()
    account.status_changes.create(status=Status.PENDING, date=Utility.current().today())


@transaction.atomic
def reschedule(account: Account, day: date) -> None:
    """Changes the day on which a pending account is expected to start."""
    if (plan := find_plan(lock_account(account))) is None:
        raise ValidationError(f"Account {account.number} is no longer waiting to start.")
    plan.date = day
    plan.save()


def find_plan(account: Account) -> PlannedStart | None:
    """What it will start with, if it waits to. One that a file gave a later start has hookups."""
    return PlannedStart.objects.filter(account=account).select_related("meter").first()


def list_planned(account: Account) -> list[Hookup]:
    """The hookups that a pending account will start with. Those that are new are not stored."""
    plan = find_plan(account)
    return draft_hookups(plan) if plan else list(_list_first_hookups(account))


def list_planned_meters(account: Account) -> list[Meter]:
    """Those whose start reads are needed."""
    return [hookup.meter for hookup in list_planned(account) if hookup.meter]


def begin_service(
    account: Account, day: date, reads: StartReads, plan: PlannedStart | None
) -> None:
    """Starts the hookups of a plan, or with none moves those stored ahead up to the day."""
    if plan and (present := find_occupancy(account.premises, day).present):
        raise ValidationError(describe_occupant(present[0]))
    if not (hookups := draft_hookups(plan) if plan else list(_list_first_hookups(account))):
        raise ValidationError(
            "The meter that was at these premises is now elsewhere. Edit the account, and add a "
            "row under Meters."
        )
    for hookup in hookups:
        hookup.start_date = day
        if meter := hookup.meter:
            _lock_meter(meter)
            _check_free(meter, day, account)
            if (read := reads.get(meter.pk)) is None:
                raise ValidationError(f"Meter {meter} needs a start read.")
            hookup.start_read = read
        save_hookup(hookup)
    follow_hookups(account, "Service started")


def call_off(account: Account, reason: str) -> None:
    """Closes an account that had no day of service. The caller holds its lock."""
    today = Utility.current().today()
    if account.billed_to:
        raise ValidationError(f"Account {account.number} has a bill, so it can't be called off.")
    for record in [*account.hookups.all(), *PlannedStart.objects.filter(account=account)]:
        record.delete()
    StatusChange.objects.filter(account=account).exclude(status=Status.PENDING).delete()
    change_status(account, Status.CLOSED, today, reason)


def is_pending(account: Account, day: date) -> bool:
    """Whether its service has yet to start, and it has not been called off."""
    begun = Q(date__lte=day) & ~Q(status=Status.PENDING)
    called_off = Q(status__in=ENDED, account__hookups=None)
    return not StatusChange.objects.filter(begun | called_off, account=account).exists()


def describe_occupant(account: Account) -> str:
    if (closes := account.closing_day) < date.max:
        return f"Account {account} has {account.premises} until {date_text(closes)}."
    return f"Account {account} has {account.premises} now. Enter its move-out first."


def list_left_behind(last: Account) -> list[Hookup]:
    """The last hookups of an account, without any whose meter has since gone somewhere else."""
    moved = Hookup.objects.filter(start_date__gte=last.closing_day)
    return [
        hookup
        for hookup in list_last_hookups(last)
        if not (hookup.meter and moved.filter(meter=hookup.meter).exists())
    ]


def list_shelf_meters(day: date) -> QuerySet[Meter]:
    """Those that serve no account from a day on."""
    serving = Hookup.objects.filter(meter=OuterRef("pk")).exclude(end_date__lte=day)
    return Meter.objects.filter(~Exists(serving))


def find_last_read(meter: Meter) -> Reading | None:
    """The latest actual one, whether of a route or of a move."""
    reads = meter.reads.filter(estimated=False).order_by("-date").values_list("date", "value")[:1]
    bounds = [pair for hookup in meter.hookups.all() for pair in hookup.boundary_reads.items()]
    latest = max([*bounds, *reads], default=None)
    return Reading(*latest) if latest else None


def _lock_meter(meter: Meter) -> None:
    list(Meter.objects.filter(pk=meter.pk).select_for_update(no_key=True).values_list("pk"))


def _check_free(meter: Meter, day: date, account: Account) -> None:
    elsewhere = meter.hookups.exclude(account__premises=account.premises)
    if hookup := elsewhere.exclude(end_date__lte=day).first():
        raise ValidationError(f"Meter {meter} serves account {hookup.account}.")
    if plan := PlannedStart.objects.filter(meter=meter).exclude(account=account).first():
        raise ValidationError(f"Meter {meter} is set aside for account {plan.account}.")


def draft_hookups(plan: PlannedStart) -> list[Hookup]:
    """They are not stored, and have no dates."""
    account = plan.account
    last = find_occupancy(account.premises, plan.date).last if plan.takes_over else None
    if last is None:
        return [Hookup(account=account, meter=plan.meter, line_size=plan.line_size)]
    return [
        Hookup(account=account, meter=old.meter, line_size=old.line_size, role=old.role)
        for old in list_left_behind(last)
    ]


def _list_first_hookups(account: Account) -> QuerySet[Hookup]:
    hookups = account.hookups.select_related("meter")
    return hookups.filter(start_date__in=hookups.values("start_date")[:1])
