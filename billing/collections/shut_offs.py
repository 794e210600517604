"""The shut-off list. Curbstop adds and removes accounts, and only a person approves one."""

from dataclasses import replace
from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from accounts import audit
from accounts.locks import lock_account
from accounts.models import Utility
from basics.business_days import add_business_days
from basics.figures import date_text
from billing.collections.cases import Case, load_cases
from billing.collections.notices import find_final_notice
from billing.ledger import fees
from billing.models import Fee, Notice, ShutOff
from tariffs.engine.rates import Event

_PENDING = "A payment is pending"


def find_grounds(case: Case, day: date, utility: Utility) -> Notice | str:
    """The notice under which the water may be shut off on a day, or why it may not."""
    if reason := case.shield(day):
        return reason
    found = _unpaid_notice(case, day, utility)
    if isinstance(found, str) and (case.debt.debits or case.debt.cards):
        without = replace(case, debt=replace(case.debt, debits=[], cards=[]))
        return _PENDING if isinstance(_unpaid_notice(without, day, utility), Notice) else found
    return found


def _unpaid_notice(case: Case, day: date, utility: Utility) -> Notice | str:
    if not (overdue := case.overdue(day, utility)):
        return "Paid"
    notice = find_final_notice(case, overdue[0].day)
    if not (notice and notice.shut_off_from):
        return "The charges in its notice are paid"
    first = max(notice.shut_off_from, overdue[0].day + timedelta(utility.shut_off_days))
    return notice if day >= first else f"Not before {date_text(first)}"


def review(case: Case, day: date, utility: Utility) -> bool:
    """Whether it was newly listed."""
    found, earlier = find_grounds(case, day, utility), case.account.shut_offs.all()
    if listed := next((each for each in earlier if each.ended is None), None):
        # It stays out of sight meanwhile, and is back if that payment fails.
        if isinstance(found, str) and found != _PENDING and day >= listed.listed:
            end(listed, day, found)
        return False
    if isinstance(found, str) or any(s.declined and s.notice_id == found.pk for s in earlier):
        return False
    ShutOff.objects.create(account=case.account, notice=found, listed=day)
    return True


def list_current() -> list[tuple[ShutOff, Case]]:
    """The list as of this moment: an account that has just paid or been protected is left out."""
    utility = Utility.current()
    listed = ShutOff.objects.filter(ended=None).select_related("notice", "approved_by")
    rows = {row.account_id: row for row in listed}
    return [
        (row, case)
        for case in load_cases(list(rows))
        if (row := rows[case.account.pk])
        if isinstance(find_grounds(case, max(utility.today(), row.listed), utility), Notice)
    ]


def list_to_decide() -> QuerySet[ShutOff]:
    return ShutOff.objects.filter(pk__in=[row.pk for row, _ in list_current() if not row.scheduled])


@transaction.atomic
def approve(shut_off: ShutOff, day: date) -> list[Fee]:
    """Schedules it for a day, and gives the fees that this posted."""
    lock_account(shut_off.account)
    shut_off.refresh_from_db()
    utility, (case,) = Utility.current(), load_cases([shut_off.account_id])
    if shut_off.ended or shut_off.scheduled:
        raise ValidationError("It has already been decided.")
    if day < utility.today():
        raise ValidationError("That day has passed.")
    if isinstance(notice := find_grounds(case, day, utility), str):
        raise ValidationError(f"It can't be shut off: {notice.lower()}.")
    if notice.mailed is None:
        raise ValidationError("Its final notice is not marked as mailed.")
    if day < (first := add_business_days(notice.mailed, utility.notice_business_days)):
        raise ValidationError(
            f"Its notice was mailed on {date_text(notice.mailed)}, so the first day is "
            f"{date_text(first)}."
        )
    shut_off.scheduled, shut_off.approved_by = day, audit.actor()
    shut_off.save()
    occasion = f"shut-off under notice {notice.pk}"
    return fees.record_event(case.account, Event.SHUT_OFF, utility.today(), occasion, audit.actor())


def end(shut_off: ShutOff, day: date, outcome: str, *, declined: bool = False) -> None:
    shut_off.ended, shut_off.outcome, shut_off.declined = day, outcome, declined
    shut_off.save()
