"""Keeps what a study counted from bills in step with its edits."""

from billing.jobs import dispatch
from planning import drafts
from planning.filling import job as filling
from planning.methods.sheets import Document, leniently
from planning.models import RateStudy, Scope
from planning.study import HEAD, Head, Study
from tariffs.catalog import adopted_tariff
from tariffs.engine.errors import RateError

_REASONS = {
    Scope.ALL: "It is being filled from bills again, since that changes what is counted.",
    Scope.REVENUE: "Its revenue is being counted again, at the rates in force before its date.",
    Scope.ADJUSTMENTS: "Its caps, minimums, discounts and multiples are being measured again.",
}


def refill(row: RateStudy, before: Document) -> str:
    """Starts whatever counting an edit calls for, and says so. Empty if there is none."""
    head = leniently(Head, row.inputs[HEAD])
    if not (head.bills_through and (scope := _find_scope(row.inputs, before))):
        return ""
    try:
        dispatch.queue(filling.start(row, head.bills_through, scope).row)
    except RateError:
        # An uploaded study may rest on bills that this utility doesn't have.
        return ""
    is_converted: bool = row.inputs[HEAD].get("unit") != before[HEAD].get("unit")
    return _REASONS[scope] + " Restate its limits and allowances in the new unit." * is_converted


def _find_scope(now: Document, before: Document) -> Scope | None:
    def changed(key: str, cell: str) -> bool:
        return key in before and bool(now.get(key, {}).get(cell) != before[key].get(cell))

    study, adopted = Study(now), adopted_tariff()
    if changed(HEAD, "unit") or any(changed(key, "replaces") for key in now):
        return Scope.ALL
    if any(changed(key, "keeps") and now[key].get("other_rate_revenue") == "0" for key in now):
        return Scope.REVENUE
    if changed(HEAD, "effective") and study.counts_revenue:
        # A study from before the rates were noted in it may have been counted at any.
        if drafts.check_base(study, adopted) or not now[HEAD].get("revenue_at"):
            return Scope.REVENUE
    adjusted = [key for key in now if now[key].get("adjustments")]
    if adjusted and not (study.faults or any(changed(key, "adjustments") for key in now)):
        return Scope.ADJUSTMENTS
    return None
