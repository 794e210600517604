"""Whether a resolution keeps to its public notice, which holds in any state."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from basics.figures import date_text
from planning.impact.repricing import proposal_of
from planning.models import Hearing
from planning.proposal import Proposal
from tariffs.engine.rates import FEES, Block, Charge, Kind, Resolution, Schedule
from tariffs.engine.tariff import Step
from tariffs.models import Resolution as Row
from tariffs.pairing import Paired, pair_prices


def list_broken_promises(row: Row, today: date) -> list[str]:
    """Nothing for a resolution with no notice. Under Proposition 218, most of these are stops."""
    if (hearing := row.hearings.first()) is None:
        return []
    proposal = proposal_of(row)
    return [*list_missteps(hearing, proposal, today), *beyond_notice(hearing, proposal)]


def list_missteps(hearing: Hearing, proposal: Proposal, today: date) -> Iterator[str]:
    held = date_text(hearing.held_on)
    if not hearing.mailed:
        yield "The public notice has not been marked as mailed."
    if not hearing.was_held:
        to_come = "is still to come, so it " if hearing.held_on > today else ""
        yield f"The hearing of {held} {to_come}has not been marked as held."
    yield from list_early_starts(hearing, proposal)


def list_early_starts(hearing: Hearing, proposal: Proposal) -> Iterator[str]:
    if proposal.steps and proposal.steps[0] < hearing.held_on:
        yield (
            f"The rates would start before the hearing of {date_text(hearing.held_on)}, on "
            f"{date_text(proposal.steps[0])}."
        )


def beyond_notice(hearing: Hearing, proposal: Proposal) -> list[str]:
    """A board may adopt less than it gave notice of, or later, but not more or sooner."""
    noticed, now = Proposal.read(hearing.rates).resolution, Proposal.read(proposal.text).resolution
    days = sorted({s.effective for each in (noticed, now) for s in each.schedules})
    found: dict[str, str] = {}
    for day in days:
        for schedule in _started(now, day).values():
            name = proposal.new.classes[schedule.customer_class]
            if (told := _started(noticed, day).get(schedule.customer_class)) is None:
                found[f"did not give rates for {name} from {date_text(schedule.effective)}"] = ""
            elif _terms(noticed, told) != _terms(now, schedule):
                found[f"did not give these units, seasons, rounding or facts for {name}"] = ""
            else:
                steps = (Step(r.for_schedule(s), s) for r, s in [(noticed, told), (now, schedule)])
                for each in pair_prices(proposal.new, *steps):
                    (then, own), whose = each.sides, f"“{each.charge.name}” for {name}"
                    if own and not (then and _within(own.charge, then.charge)):
                        found.setdefault(f"did not give {whose} as it now stands", _excess(each))
                    elif not own and _lowers_bills(each.charge):
                        found[f"gave {whose}, which lowers bills and is now gone"] = ""
    return [
        f"The public notice {what}{figures}. Undo that, or send a new one."
        for what, figures in found.items()
    ]


def _started(resolution: Resolution, day: date) -> dict[str, Schedule]:
    own = (s for s in resolution.schedules_on(day) if s.customer_class != FEES)
    return {schedule.customer_class: schedule for schedule in own if schedule.effective <= day}


def _terms(resolution: Resolution, schedule: Schedule) -> tuple[object, ...]:
    own = resolution.for_schedule(schedule)
    facts = {name: (f.default, f.rule) for name, f in own.facts.items() if f.default or f.rule}
    units = own.unit, own.months, own.gallons_per_ccf, own.rounding
    return units, own.seasons, facts, schedule.volume


def _within(charge: Charge, told: Charge) -> bool:
    def bare(each: Charge) -> Charge:
        return replace(each, name="", rates=(), source="", illustrative=False)

    def no_more(now: Block, then: Block) -> bool:
        if isinstance(now.price, Decimal) and isinstance(then.price, Decimal):
            as_much = (now.includes or 0) >= (then.includes or 0)
            return now.price <= then.price and now.up_to == then.up_to and as_much
        return now == then

    if bare(charge) != bare(told):
        return False
    ours, theirs = ({rate.conditions: rate.blocks for rate in c.rates} for c in (charge, told))
    return ours.keys() == theirs.keys() and all(
        len(blocks) == len(theirs[case]) and all(map(no_more, blocks, theirs[case]))
        for case, blocks in ours.items()
    )


def _excess(each: Paired) -> str:
    """The first price that is above the notice's, if one is."""
    for case in each.cases:
        (then, now), amounts = case.prices, each.amounts(case)
        if then and now and amounts and amounts[1] > amounts[0]:
            return f": it said {then.text}, not {now.text}"
    return ""


def _lowers_bills(charge: Charge) -> bool:
    least = 1 if charge.kind == Kind.MULTIPLE else 0
    prices = (block.price for rate in charge.rates for block in rate.blocks)
    return charge.kind in (Kind.CAP, Kind.LEAK) or any(
        isinstance(price, Decimal) and price < least for price in prices
    )
