"""The likely cause of each difference between two bills for the same account and period."""

from collections.abc import Mapping, Sequence

from basics.figures import dollars, listed, volume_text
from billing.conversion.differences import ZERO, Cause, Difference
from billing.conversion.pairing import Ours, Pair
from billing.conversion.patterns import ROUNDING, explain_together, find_gap
from billing.conversion.register import Theirs

_RENUMBERED = Cause(
    "The bills agree, but the account's number is written another way",
    "A spreadsheet drops zeros from the front of a number. Export the register again, and load it "
    "without saving it in a spreadsheet.",
)
_REPEATED = Cause(
    "The register lists the account more than once",
    "Its rows were added up. If they are for different periods, give the register an end column.",
)
_USAGE = Cause(
    "The two systems billed different usage",
    "Check the reads, and the meter's multiplier and unit. One system may have estimated a read.",
)
_ONLY_USAGE = Cause(
    "The charges agree, but the usage differs",
    "Check the reads. A wrong one can change the next bill, though it did not change this one.",
)
_BALANCE = Cause(
    "The old system's total seems to include the previous balance",
    "Curbstop compares new charges alone. Use the register's column of current charges as total.",
)
_FEES = Cause(
    "The old system's total seems to include fees or penalties",
    "Curbstop lists those on the statement apart from the new charges, which are compared here.",
)
_CENTS = Cause(
    "A cent or two of rounding",
    "Curbstop rounds each line half up to the cent. Some systems round only the total, or round "
    "down. If that is all, mark these as explained.",
)


def explain_differences(
    differences: Sequence[Difference],
    pairs: Sequence[Pair],
    names: Mapping[str, str],
    columns: Mapping[str, str],
) -> None:
    """Gives its cause to each of these, which have a bill on both sides.

    `names` has each service's by its code, and `columns` the register's that are for a service.
    """
    rest = []
    for difference in differences:
        pair = difference.pair
        assert pair.theirs
        assert pair.ours
        if found := _explain_alone(difference, pair.theirs, pair.ours, names, columns):
            difference.cause, difference.detail = found
        else:
            rest.append(find_gap(difference, pair.ours, names))
    explain_together(rest, pairs)


def _explain_alone(
    difference: Difference,
    theirs: Theirs,
    ours: Ours,
    names: Mapping[str, str],
    columns: Mapping[str, str],
) -> tuple[Cause, str] | None:
    amount, services, rows = difference.amount, difference.services, difference.pair.rows
    if not (amount or services or difference.other_usage is not None):
        return _RENUMBERED, ""
    if rows:
        more = ["more"] if rows[10:] else []
        return _REPEATED, f"It is in rows {listed([*map(str, rows[:10]), *more])}."
    if difference.other_usage is not None:
        old, new = volume_text(difference.other_usage), volume_text(ours.usage or ZERO)
        said = f"The old system has {old} {ours.unit}, and Curbstop has {new}."
        return _USAGE if amount or services else _ONLY_USAGE, said
    if amount and not services:
        if theirs.total in (ours.amount_due - ours.fees, ours.total + ours.previous_balance):
            return _BALANCE, f"The balance brought forward is {dollars(-amount)}."
        if theirs.total in (ours.amount_due, ours.total + ours.fees):
            return _FEES, f"The statement also lists {dollars(ours.fees)} in fees."
    if _is_rounding(difference):
        return _CENTS, ""
    for column, extra in theirs.amounts.items():
        if extra == -amount and column not in columns and not services:
            return _explain_column(column), ""
    named = listed(name for code, name in names.items() if code in services)
    if not amount:
        return Cause(
            f"The totals agree, but not the amounts for {named}",
            "One system puts a charge or a tax in another service, and so perhaps in another fund.",
        ), ""
    if all(not old for old, _ in services.values()) and difference.is_in_services:
        return Cause(
            f"Only Curbstop bills {named}",
            "If these accounts don't take it, change the services that they take.",
        ), ""
    if all(not new for _, new in services.values()) and difference.is_in_services:
        return Cause(
            f"Only the old system bills {named}",
            "Check the services that these accounts take, and that their class has a rate for it.",
        ), ""
    return None


def _is_rounding(difference: Difference) -> bool:
    if not difference.is_in_services:
        return difference.size <= ROUNDING
    return all(abs(new - old) <= ROUNDING for old, new in difference.services.values())


def _explain_column(column: str) -> Cause:
    if "bal" in column or "arrear" in column or "past_due" in column:
        return _BALANCE
    return Cause(
        f"The old system's total includes its column “{column.replace('_', ' ')}”",
        "No service in Curbstop has that name. If it is a regular charge, add it to the rates.",
    )
