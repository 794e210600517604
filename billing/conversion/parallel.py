"""The parallel run on screen: the register that was loaded, and what staff have explained."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

from django.core.cache import cache
from django.db import transaction
from django.db.models import Count, Max

from accounts import audit
from accounts.models import Change, Utility
from basics.figures import counted, listed
from billing.conversion.comparison import Comparison, compare_bills, tabulate_differences
from billing.conversion.differences import Difference
from billing.conversion.register import SUBJECT, recall_register
from billing.models import Bill, Hold
from billing.models.old_system import Explanation, OldRegister

_KEPT, _KEPT_SECONDS = "parallel-run", 3600
_AT_A_TIME = 2000
_MOST_NAMED = 10


class ComparisonSummary(NamedTuple):
    """Counts of bills."""

    agreeing: int
    explained: int
    open: int


@dataclass
class ParallelRun:
    register: OldRegister
    comparison: Comparison
    # Each largest first.
    open: list[Difference]
    explained: list[Difference]
    # By a difference's fingerprint.
    explanations: dict[str, Explanation]

    @property
    def summary(self) -> ComparisonSummary:
        return ComparisonSummary(self.comparison.agreeing, len(self.explained), len(self.open))


def load_parallel_run() -> ParallelRun | None:
    """Sets the register against the bills as they are now. None until a register is loaded."""
    if (register := OldRegister.objects.first()) is None:
        return None
    explanations = {each.fingerprint: each for each in Explanation.objects.iterator()}
    run = ParallelRun(register, _compare(register), [], [], explanations)
    for difference in run.comparison.differences:
        is_explained = explanations and difference.fingerprint in explanations
        (run.explained if is_explained else run.open).append(difference)
    return run


def summarize_comparison() -> ComparisonSummary | None:
    run = load_parallel_run()
    return run.summary if run else None


def _compare(register: OldRegister) -> Comparison:
    """A city's takes seconds, so the last one serves until anything that it rests on changes.

    All of that is audited, other than the bills and holds that a run goes on to make.
    """
    state = (
        register.loaded_at,
        Change.objects.exclude(record=SUBJECT).values_list("pk", "at").first(),
        Bill.objects.aggregate(Max("pk"), Count("pk")),
        Hold.objects.aggregate(Max("pk")),
    )
    kept_state, comparison = cache.get(_KEPT, (None, None))
    if kept_state != state:
        comparison = compare_bills(recall_register())
        cache.set(_KEPT, (state, comparison), _KEPT_SECONDS)
    return cast(Comparison, comparison)


def digest_differences(differences: Iterable[Difference]) -> str:
    """A page keeps this, so that a whole group is explained only as it was seen."""
    fingerprints = sorted(difference.fingerprint for difference in differences)
    return hashlib.sha256("".join(fingerprints).encode()).hexdigest()


@transaction.atomic
def mark_explained(differences: Sequence[Difference], reason: str) -> int:
    """Returns how many were not marked already."""
    Utility.objects.select_for_update().get()
    marked = set(Explanation.objects.values_list("fingerprint", flat=True))
    new = {mark: d for d in differences if (mark := d.fingerprint) not in marked}
    by = str(audit.actor() or audit.source())
    rows = (Explanation(fingerprint=mark, reason=reason, by=by) for mark in new)
    Explanation.objects.bulk_create(rows, _AT_A_TIME)
    if new:
        audit.note_apart(f"Explained {_name([*new.values()])}: {reason}", SUBJECT)
    return len(new)


@transaction.atomic
def reopen_differences(differences: Sequence[Difference]) -> int:
    marks, reopened = [difference.fingerprint for difference in differences], 0
    for at in range(0, len(marks), _AT_A_TIME):
        reopened += Explanation.objects.filter(
            fingerprint__in=marks[at : at + _AT_A_TIME]
        ).delete()[0]
    if reopened:
        audit.note_apart(f"Reopened {_name(differences)}", SUBJECT)
    return reopened


def _name(differences: Sequence[Difference]) -> str:
    numbers = [difference.pair.number for difference in differences[:_MOST_NAMED]]
    others = ["others"] if differences[_MOST_NAMED:] else []
    return f"{counted(len(differences), 'difference')} ({listed([*numbers, *others])})"


def tabulate_parallel_run(run: ParallelRun) -> tuple[list[str], Iterator[list[object]]]:
    """The rows of `compare_bills`, each with any explanation."""
    header, rows = tabulate_differences(run.comparison)
    found = (run.explanations.get(each.fingerprint) for each in run.comparison.differences)
    return [*header, "explanation", "explained_by"], (
        [*row, why and why.reason, why and why.by] for row, why in zip(rows, found, strict=True)
    )
