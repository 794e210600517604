"""What a draft would bring to an end unasked, and what later rates would undo of it.

A schedule replaces the whole of the one before it, which is easy to forget when adding one line.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce

from basics.figures import date_text, listed
from tariffs.engine.charge_order import place
from tariffs.engine.itemizing import name_service
from tariffs.engine.rates import FEES, Charge, Rate, Schedule
from tariffs.engine.tariff import Step, Tariff
from tariffs.pairing import pair_charges
from tariffs.review.settings import TERMS, list_settings
from tariffs.review.turns import Adoption, Turn, find_step
from tariffs.tables import Wording


def find_ended_fees(adoption: Adoption) -> list[tuple[Turn, list[Charge]]]:
    turns = (turn for turn in adoption.turns if turn.code == FEES)
    ended = ((turn, [each.charge for each in turn.paired if not each.sides[1]]) for turn in turns)
    return [(turn, fees) for turn, fees in ended if fees]


def list_endings(adoption: Adoption, whole: Tariff) -> Iterator[str]:
    """Fees, whole services and whole classes. One charge that ends is only listed as a change.

    `whole` also has any resolutions that were adopted after this one.
    """
    for turn, fees in find_ended_fees(adoption):
        yield (
            f"From {date_text(turn.day)}, {'this fee' if len(fees) == 1 else 'these fees'} can no "
            f"longer be charged: {listed(f'“{fee.name}”' for fee in fees)}."
        )
    services = defaultdict(list)
    for turn in adoption.turns:
        kept = {charge.service for charge in turn.after.schedule.charges}
        for service in dict.fromkeys(each.charge.service for each in turn.paired):
            if service not in kept and turn.code != FEES:
                services[turn.day, service].append(turn.code)
    for (day, service), codes in services.items():
        yield (
            f"From {date_text(day)}, nothing is billed in {name_service(adoption.tariff, service)} "
            f"for {adoption.name_classes(codes)}."
        )
    yield from _list_dropped_settings(adoption)
    if end := adoption.draft.repealed:
        codes = [*dict.fromkeys(turn.code for turn in adoption.turns)]
        bare = [code for code in codes if not find_step(whole, code, end)]
        ends = f"It ends on {date_text(end)}, and earlier rates don't come back"
        if whom := adoption.name_classes(bare):
            yield f"{ends}. Bills for {whom} will be held until others are adopted."
        if FEES in bare:
            yield f"{ends}. No fee can be charged until others are adopted."


def _list_dropped_settings(adoption: Adoption) -> list[str]:
    """A blank draft has no terms and no rounding, whatever the rates before it had."""
    found: dict[str, None] = {}
    for turn in adoption.turns:
        if turn.code == FEES or not turn.before:
            continue
        old, new = turn.before.resolution, turn.after.resolution
        was, now = (list_settings(adoption, step) for step in (turn.before, turn.after))
        dropped = [
            topic
            for topic, provisions in TERMS.items()
            if any(old.terms.gives(each) and not new.terms.gives(each) for each in provisions)
        ]
        for topic in [*dropped, *(["Rounding"] if old.rounding and not new.rounding else [])]:
            if topic in was and was[topic] != now.get(topic):
                found[f"It leaves out this, from {old.name}: {was[topic].text}"] = None
    return list(found)


@dataclass(frozen=True)
class Loss:
    """What the draft does to a schedule that an adopted, later one was written without."""

    own: Step
    later: Step
    added: list[Charge]
    # By the name of the later schedule's charge.
    prices: dict[str, list[Rate]]
    # The later schedule's charges that the draft ends.
    ended: list[Charge]

    @property
    def can_be_carried(self) -> bool:
        """Prices for another unit or period would mean something else there."""
        ours, theirs = self.own.resolution, self.later.resolution
        is_fees = self.own.schedule.customer_class == FEES
        return is_fees or (ours.unit, ours.months) == (theirs.unit, theirs.months)

    @property
    def carried(self) -> Schedule:
        """The later schedule, with the draft's additions and without what it ends."""
        charges = [
            replace(charge, rates=(*charge.rates, *self.prices.get(charge.name, ())))
            for charge in self.later.schedule.charges
            if charge not in self.ended
        ]
        placed = reduce(place, self.added, tuple(charges))
        return replace(self.later.schedule, charges=placed)


def find_losses(adoption: Adoption) -> list[Loss]:
    tariff, draft, found = adoption.tariff, adoption.draft, []
    for code in dict.fromkeys(schedule.customer_class for schedule in draft.schedules):
        own = base = None
        for day in sorted({step.schedule.effective for step in tariff.steps(code)}):
            if day >= adoption.end or not (step := tariff.latest(code, day)):
                break
            if step.resolution.name == draft.name:
                own, base = step, base if own else adoption.adopted.latest(code, day)
            elif own and (base or code == FEES) and (loss := _find_loss(base, own, step)):
                found.append(loss)
    return found


def _find_loss(base: Step | None, own: Step, later: Step) -> Loss | None:
    loss = Loss(own, later, [], {}, [])
    for was, ours, theirs in pair_charges(
        *(step.schedule.charges if step else () for step in (base, own, later))
    ):
        if ours and not (was or theirs):
            loss.added.append(ours)
        elif was and theirs and not ours:
            loss.ended.append(theirs)
        elif was and ours and theirs:
            known = {rate.conditions for rate in (*was.rates, *theirs.rates)}
            if rates := [rate for rate in ours.rates if rate.conditions not in known]:
                loss.prices[theirs.name] = rates
    return loss if loss.added or loss.prices or loss.ended else None


def list_losses(adoption: Adoption, losses: list[Loss]) -> Iterator[str]:
    """Each is said once, for the first day that it is lost."""
    first: dict[tuple[str, str], tuple[date, str]] = {}
    for loss in losses:
        later, code = loss.later, loss.own.schedule.customer_class
        words = Wording(adoption.tariff, loss.own.resolution, loss.own.schedule)
        lost = [f"“{charge.name}” would end" for charge in loss.added]
        lost += [f"“{charge.name}” would come back" for charge in loss.ended]
        for name, rates in loss.prices.items():
            cases = (", ".join(words.conditions(rate.when)) or "all others" for rate in rates)
            lost.append(f"“{name}” would lose its price for {listed(cases)}")
        for text in lost:
            first.setdefault((code, text), (later.schedule.effective, later.resolution.name))
    shared = defaultdict(list)
    for (code, text), (day, name) in first.items():
        shared[day, name, text].append(code)
    for (day, name, text), codes in shared.items():
        whom = adoption.name_classes(codes)
        whose = f"rates for {whom}" if whom else "fees"
        yield f"On {date_text(day)}, the {whose} in {name} take over, so {text}."
