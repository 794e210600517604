"""California's Proposition 218: article XIII D, section 6(a), and Government Code 53755."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from accounts.models import Utility
from basics.figures import counted, date_text
from planning.impact.repricing import proposal_of
from planning.models import Exemption, Hearing
from planning.proposal import Proposal
from tariffs.engine.rates import FEES, Block, Charge, Resolution, Schedule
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
    return row.exemptions.filter(rates=_own_rates(row)).last()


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
    return [*_missteps(hearing, proposal), *beyond_notice(hearing, proposal)]


def _missteps(hearing: Hearing, proposal: Proposal) -> Iterator[str]:
    held = date_text(hearing.held_on)
    if not hearing.mailed:
        yield "The public notice has not been marked as mailed."
    elif hearing.held_on - hearing.mailed < NOTICE:
        days = counted((hearing.held_on - hearing.mailed).days, "day")
        yield (
            f"The notice was mailed {days} before the hearing, and {NOTICE.days} are needed. Send "
            "a new one, for a later hearing."
        )
    if not hearing.was_held:
        yield f"The hearing of {held} has not been marked as held."
    if proposal.steps[0] < hearing.held_on:
        yield f"The rates would start before the hearing of {held}."


def beyond_notice(hearing: Hearing, proposal: Proposal) -> list[str]:
    """A board may adopt less than it gave notice of, or later, but not more or sooner."""
    noticed, now = Proposal.read(hearing.rates).resolution, Proposal.read(proposal.text).resolution
    days = sorted({s.effective for each in (noticed, now) for s in each.schedules})
    found: dict[str, None] = {}
    for day in days:
        for schedule in _started(now, day).values():
            name = proposal.new.classes[schedule.customer_class]
            if (told := _started(noticed, day).get(schedule.customer_class)) is None:
                found[f"rates for {name} from {date_text(schedule.effective)}"] = None
            elif _terms(noticed, told) != _terms(now, schedule):
                found[f"these units, seasons or facts for {name}"] = None
            else:
                for charge in schedule.charges:
                    if not _within(charge, told.charge(charge.name)):
                        found[f"“{charge.name}” for {name} as it now stands"] = None
    return [
        f"The public notice did not give {what}. Undo that, or send a new one." for what in found
    ]


def _started(resolution: Resolution, day: date) -> dict[str, Schedule]:
    own = (s for s in resolution.schedules_on(day) if s.customer_class != FEES)
    return {schedule.customer_class: schedule for schedule in own if schedule.effective <= day}


def _terms(resolution: Resolution, schedule: Schedule) -> tuple[object, ...]:
    own = resolution.for_schedule(schedule)
    facts = {name: (f.default, f.rule) for name, f in own.facts.items() if f.default or f.rule}
    return own.unit, own.months, own.gallons_per_ccf, own.seasons, facts, schedule.volume


def _within(charge: Charge, told: Charge | None) -> bool:
    def bare(each: Charge) -> Charge:
        return replace(each, rates=(), source="", illustrative=False)

    def no_more(now: Block, then: Block) -> bool:
        if isinstance(now.price, Decimal) and isinstance(then.price, Decimal):
            return now.price <= then.price and now.up_to == then.up_to
        return now == then

    if told is None or bare(charge) != bare(told):
        return False
    ours, theirs = ({rate.conditions: rate.blocks for rate in c.rates} for c in (charge, told))
    return ours.keys() == theirs.keys() and all(
        len(blocks) == len(theirs[case]) and all(map(no_more, blocks, theirs[case]))
        for case, blocks in ours.items()
    )
