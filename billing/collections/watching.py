"""Keeps shut-offs and reconnections in step with whatever happens to their accounts."""

from collections.abc import Collection, Sequence

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts.chunks import chunk_accounts
from accounts.locks import lock
from accounts.models import Account, Status, StatusChange, Utility
from billing.collections import reconnections, shut_offs, valves
from billing.collections.cases import Case, load_cases
from billing.collections.outages import load_outages
from billing.models import ShutOff

_AT_A_TIME = 1000


def follow_changes(ids: Collection[int]) -> None:
    """For accounts that were never listed or off, it costs one query for each thousand."""
    was_listed = Exists(ShutOff.objects.filter(account=OuterRef("pk")))
    was_off = Exists(StatusChange.objects.filter(account=OuterRef("pk"), status=Status.NONPAYMENT))
    ordered, watched = sorted(ids), list[int]()
    for at in range(0, len(ordered), _AT_A_TIME):
        accounts = Account.objects.filter(
            was_listed | was_off, pk__in=ordered[at : at + _AT_A_TIME]
        )
        watched += accounts.order_by("pk").values_list("pk", flat=True)
    for chunk in chunk_accounts(watched):
        with transaction.atomic():
            lock(Account.objects.filter(pk__in=chunk))
            utility = Utility.current()
            for case in review_outages(load_cases(chunk), utility):
                shut_offs.review(case, utility.today(), utility, only_again=True)


def review_outages(cases: Sequence[Case], utility: Utility) -> Sequence[Case]:
    """Orders or calls off reconnections. The caller holds the accounts' locks.

    Gives the cases, loaded again if any had gone off or on.
    """
    today = utility.today()
    if any([valves.follow_status(case, today) for case in cases]):  # noqa: C419
        cases = load_cases([case.account.pk for case in cases])
    if off := [case for case in cases if case.is_off(today)]:
        for outage in load_outages(off, today):
            reconnections.review(outage)
    return cases
