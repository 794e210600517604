"""Why only one of the two systems has a bill."""

from collections.abc import Iterable, Sequence
from datetime import date

from accounts.chunks import chunk_accounts
from accounts.models import Account, Cycle
from accounts.status import with_closing
from basics.figures import date_text
from billing.conversion.differences import Cause, Difference
from billing.conversion.pairing import Pair
from billing.models import Hold

_UNKNOWN = Cause(
    "Curbstop has no account with this number",
    "Bring the account over, or see whether its number was typed another way.",
)
_HELD = Cause(
    "The account is held, so Curbstop has not priced this bill",
    "Give it what it is waiting for, then make the drafts again.",
)
_NOTHING = Cause(
    "The old system lists a bill of $0.00, and Curbstop has none",
    "Many systems list inactive accounts. If that is all these are, mark them as explained.",
)
_CLOSED = Cause(
    "The account is closed in Curbstop, but the old system billed it",
    "If it is still in service, take the end date off its meter.",
)
_ALREADY = Cause(
    "Curbstop starts billing after this period",
    "The account came over as billed through this date. Load the register of the period after it.",
)
_NO_DRAFT = Cause(
    "Curbstop has no bill for this period",
    "Make drafts through the day that the period ends. If there are some, check the dates.",
)
_NOT_LISTED = Cause(
    "Curbstop has a bill, and the register has none",
    "The account may be closed or inactive in the old system, or billed in another register.",
)


def explain_missing(differences: Sequence[Difference], pairs: Sequence[Pair]) -> None:
    """Gives its cause to each of these, which have a bill on one side only."""
    unbilled = {d.pair.account.pk for d in differences if d.pair.account and not d.pair.ours}
    holds = _load_holds(unbilled)
    dates: dict[int, tuple[date, date | None]] = {}
    for ids in chunk_accounts(unbilled):
        accounts = with_closing(Account.objects.filter(pk__in=ids))
        for pk, closes, through in accounts.values_list("pk", "closes", "billed_through"):
            dates[pk] = closes, through
    listed = {pair.account.cycle for pair in pairs if pair.account and pair.theirs}
    absent = dict(Cycle.objects.exclude(pk__in=listed).values_list("pk", "name")) if listed else {}
    for difference in differences:
        pair, account = difference.pair, difference.pair.account
        if account and pair.ours:
            difference.cause = _explain_unlisted(absent.get(account.cycle))
            difference.detail = "It is a final bill." if pair.ours.final else ""
        elif account and account.pk in holds:
            difference.cause, difference.detail = _HELD, holds[account.pk]
        elif pair.theirs and not pair.theirs.total:
            difference.cause = _NOTHING
        elif account:
            difference.cause, difference.detail = _explain_unbilled(pair, *dates[account.pk])
        else:
            difference.cause = _UNKNOWN


def explain_held(differences: Sequence[Difference]) -> None:
    """A row with no date meets the account's latest bill, which for a held one is too early."""
    undated = {
        d.pair.ours.account: d
        for d in differences
        if d.pair.ours and d.pair.theirs and not d.pair.theirs.end
    }
    for account, reason in _load_holds(undated).items():
        undated[account].cause = _HELD
        undated[account].detail = f"{reason} The bill compared is an earlier one."


def _load_holds(accounts: Iterable[int]) -> dict[int, str]:
    """The reason for each of these accounts that the last run could not price."""
    holds = Hold.objects.filter(current=True).exclude(kind__in=[Hold.Kind.FEE, Hold.Kind.UNUSUAL])
    return {
        account: reason
        for ids in chunk_accounts(accounts)
        for account, reason in holds.filter(account__in=ids).values_list("account", "reason")
    }


def _explain_unlisted(absent_cycle: str | None) -> Cause:
    if absent_cycle is None:
        return _NOT_LISTED
    return Cause(
        f"The register has no account of the cycle {absent_cycle}",
        "If that cycle has a register of its own, mark these as explained, and load that one next.",
    )


def _explain_unbilled(pair: Pair, closes: date, through: date | None) -> tuple[Cause, str]:
    billed_to = pair.latest_end or through or date.min
    if through and pair.end and pair.end <= through:
        return _ALREADY, f"It was billed elsewhere through {date_text(through)}."
    if closes <= billed_to and (pair.end or date.max) > closes:
        return _CLOSED, f"It closed on {date_text(closes)}."
    return _NO_DRAFT, f"Its latest bill ends on {date_text(billed_to)}." if pair.latest_end else ""
