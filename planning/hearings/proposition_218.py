"""California's Proposition 218: article XIII D, section 6(a), and Government Code 53755."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

from accounts.models import Utility
from basics.figures import counted
from planning.hearings.promises import beyond_notice, list_missteps
from planning.impact.repricing import proposal_of
from planning.models import Exemption, Hearing
from planning.proposal import Proposal
from tariffs.engine.tariff import Tariff
from tariffs.models import Resolution as Row

NOTICE = timedelta(45)


class Count(NamedTuple):
    parcels: int
    protesting: int

    @property
    def majority(self) -> int:
        return self.parcels // 2 + 1

    @property
    def is_majority(self) -> bool:
        return self.protesting >= self.majority


def count(hearing: Hearing) -> Count:
    """A parcel counts once, however many of its owners and tenants write."""
    protests = hearing.protests.filter(withdrawn=False, received__lte=hearing.held_on)
    return Count(
        *(each.values("parcel").distinct().count() for each in (hearing.letters, protests))
    )


def exempt(row: Row, reason: str, by: Any = None) -> None:
    row.exemptions.create(rates=_own_rates(row), reason=reason, by=by)


def exemption(row: Row) -> Exemption | None:
    given = row.exemptions.all()
    return given.filter(rates=_own_rates(row)).last() if given.exists() else None


def _own_rates(row: Row) -> str:
    own = replace(proposal_of(row).resolution, name="R")
    return Proposal(Tariff((own,), {})).text


def objections(row: Row, **_: Any) -> list[str]:
    """Only a new hearing answers a majority protest: no exemption does, nor turning this off."""
    hearing = row.hearings.first()
    protested = [h for h in row.hearings.filter(proposition_218=True) if count(h).is_majority]
    if hearing in protested:
        tally = count(protested[0])
        return [
            f"{tally.protesting:,} of {counted(tally.parcels, 'parcel')} protested. Under "
            "Proposition 218, these rates can't be adopted over a majority."
        ]
    if not protested and (not Utility.current().proposition_218 or exemption(row)):
        return []
    if not (proposal := proposal_of(row)).steps:
        return []
    if not (hearing and hearing.proposition_218):
        return [
            "Under Proposition 218, it needs a notice that tells how to protest, and a hearing. "
            "Start those on the draft's Public notice tab."
        ]
    missteps = list_missteps(hearing, proposal, Utility.current().today())
    return [*_short_notice(hearing), *missteps, *beyond_notice(hearing, proposal)]


def _short_notice(hearing: Hearing) -> Iterator[str]:
    if hearing.mailed and hearing.held_on - hearing.mailed < NOTICE:
        days = counted((hearing.held_on - hearing.mailed).days, "day")
        yield (
            f"The notice was mailed {days} before the hearing, and {NOTICE.days} are needed. Send "
            "a new one, for a later hearing."
        )
