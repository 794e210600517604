"""How a pair of bills differs."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from billing.conversion.pairing import Pair
from billing.conversion.register import Theirs

ZERO = Decimal("0.00")


class Cause(NamedTuple):
    """A likely cause, in a clerk's words. Differences that have the same one form a group."""

    title: str
    advice: str


_UNEXPLAINED = Cause(
    "No shared cause was found",
    "Open each bill, and set its lines beside those of the old system's bill.",
)


@dataclass(slots=True)
class Difference:
    pair: Pair
    # The old system's amount and ours, for each service in which they differ.
    services: dict[str, tuple[Decimal, Decimal]]
    # The old system's, in our unit, if it is not the water that we billed.
    other_usage: Decimal | None
    cause: Cause = _UNEXPLAINED
    # What the cause leaves unsaid about this one.
    detail: str = ""

    @property
    def amount(self) -> Decimal:
        """What Curbstop bills more than the old system."""
        theirs, ours = self.pair.theirs, self.pair.ours
        return (ours.total if ours else ZERO) - (theirs.total if theirs else ZERO)

    @property
    def size(self) -> Decimal:
        return max([abs(self.amount), *(abs(new - old) for old, new in self.services.values())])

    @property
    def is_in_services(self) -> bool:
        """Whether the differences in its services account for the whole of it."""
        return sum(new - old for old, new in self.services.values()) == self.amount

    @property
    def fingerprint(self) -> str:
        """The same for as long as both bills' figures are, though the draft is made again."""
        pair, theirs, ours = self.pair, self.pair.theirs, self.pair.ours
        usages = [] if self.other_usage is None else [self.other_usage, ours and ours.usage]
        figures = (
            pair.number,
            pair.end,
            theirs and (theirs.account, theirs.total),
            ours and ours.total,
            sorted(self.services.items()),
            [(usage or ZERO).normalize() for usage in usages],
        )
        return hashlib.blake2b(repr(figures).encode(), digest_size=16).hexdigest()


def divide_by_service(theirs: Theirs, columns: Mapping[str, str]) -> dict[str, Decimal]:
    """`columns` gives the service of each column that is for one."""
    return {columns[c]: amount for c, amount in theirs.amounts.items() if c in columns}


def find_differences(
    pairs: Sequence[Pair], columns: Mapping[str, str], other_usage: Mapping[int, Decimal]
) -> Iterator[Difference]:
    for pair in pairs:
        theirs, ours = pair.theirs, pair.ours
        given = divide_by_service(theirs, columns) if theirs else {}
        # An empty cell says nothing, unless the others already make up the total.
        is_whole = not theirs or (given and sum(given.values()) == theirs.total)
        services = {
            code: (given.get(code, ZERO), pair.services.get(code, ZERO))
            for code in (given | pair.services if is_whole else given)
            if given.get(code, ZERO) != pair.services.get(code, ZERO)
        }
        usage = other_usage.get(ours.pk) if ours else None
        is_same = theirs and ours and (theirs.account, theirs.total) == (pair.number, ours.total)
        if services or usage is not None or not is_same:
            yield Difference(pair, services, usage)
