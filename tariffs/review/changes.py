"""What starts, ends, changes and stays the same, a line for each however many classes share it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from basics.figures import capitalized, counted, listed, number_text, rounded
from tariffs.engine.itemizing import name_service
from tariffs.engine.rates import FEES
from tariffs.pairing import Paired, Side
from tariffs.review.settings import list_settings
from tariffs.review.turns import Adoption, Turn, find_step
from tariffs.tables import Price

_PRICES_NAMED, _CHARGES_NAMED = 3, 6


class Effect(StrEnum):
    ENDS = "What ends"
    STARTS = "What starts"
    CHANGES = "What changes"
    STAYS = "What stays the same"


class Change(NamedTuple):
    day: date
    effect: Effect
    # A service, the fees, or a setting.
    topic: str
    text: str


class _Move(NamedTuple):
    """One price that differs. Its `share` is how much, where the two can be compared."""

    text: str
    share: Fraction | None


@dataclass
class _Line:
    """What several classes have in common."""

    codes: list[str] = field(default_factory=list)
    # Each with the name of its case.
    prices: list[tuple[str, Price]] = field(default_factory=list)
    moves: list[_Move] = field(default_factory=list)


def list_changes(adoption: Adoption) -> list[Change]:
    """In order of date."""
    found = []
    for day in adoption.days:
        turns = [turn for turn in adoption.turns if turn.day == day]
        is_first = day == adoption.days[0]
        own = [*_charges(adoption, turns, is_first), *_settings(adoption, turns)]
        own += _untouched(adoption, turns) if is_first else []
        topics = list(dict.fromkeys(topic for _, topic, _ in own))
        own.sort(key=lambda change: topics.index(change[1]))
        moved = [change for change in own if change[0] != Effect.STAYS]
        nothing = [(Effect.STAYS, "Prices", "This step changes nothing.")]
        found += [Change(day, *change) for change in (own if is_first else moved or nothing)]
    return found


_Said = tuple[Effect, str, str]


def _charges(adoption: Adoption, turns: Sequence[Turn], is_first: bool) -> Iterator[_Said]:
    """A later step's new prices are summed up for each service."""
    lines: dict[tuple[Effect, str, str, str], _Line] = defaultdict(_Line)
    for turn in turns:
        for each in turn.paired:
            old, new = each.sides
            topic = "Fees" if turn.code == FEES else each.newest.section
            name, moves = f"“{each.charge.name}”", list[_Move]()
            if old and new:
                notes, moves = _compare(adoption, each, old, new)
                effect = Effect.CHANGES if notes or moves else Effect.STAYS
                name = name if notes or is_first else ""
            else:
                effect = Effect.STARTS if new else Effect.ENDS
                notes = f"{new.basis}." if new and turn.code != FEES else ""
            line = lines[effect, topic, name, notes]
            line.codes.append(turn.code)
            line.prices += [(c.label, p) for c in each.cases if (p := c.prices[-1] or c.prices[0])]
            line.moves += moves
    together: dict[tuple[Effect, str], list[str]] = defaultdict(list)
    for (effect, topic, name, notes), line in lines.items():
        whom = _for(adoption, line.codes)
        if effect == Effect.STAYS:
            varies = any(key[1:3] == (topic, name) and key[0] != effect for key in lines)
            together[effect, topic].append(f"{name}{whom if varies else ''}")
        elif effect == Effect.CHANGES:
            subject = f"{name}{whom}" if name else capitalized(whom[2:])
            said = " ".join(filter(None, [_sum_up(line.moves), notes]))
            yield effect, topic, f"{subject}: {said}" if subject else capitalized(said)
        elif FEES in line.codes:
            together[effect, topic].append(f"{name} ({_span(line.prices, 1)})")
        else:
            yield (
                effect,
                topic,
                f"{name}{whom}: {_span(line.prices, _PRICES_NAMED)}. {notes}".strip(),
            )
    for (effect, topic), names in together.items():
        if effect != Effect.ENDS and len(names) > _CHARGES_NAMED + 1:
            names[_CHARGES_NAMED:] = [f"{len(names) - _CHARGES_NAMED} more"]
        yield effect, topic, f"{listed(names)}."


def _compare(adoption: Adoption, each: Paired, old: Side, new: Side) -> tuple[str, list[_Move]]:
    """Sentences on what is different about a charge, and the prices that are."""
    notes, moves = [], []
    if old.charge.name != new.charge.name:
        notes.append(f"It takes the place of “{old.charge.name}”.")
    if old.charge.service != new.charge.service:
        notes.append(f"It was in {name_service(adoption.tariff, old.charge.service)}.")
    if old.basis != new.basis:
        notes.append(f"Now: {new.basis}. Before: {old.basis}.")
    gained, lost, limits = [], [], []
    for case in each.cases:
        was, now = case.prices
        if was and now:
            limits += [f"{now.extent or 'all'}"] if was.extent != now.extent else []
            if was.text != now.text:
                amounts = each.amounts(case)
                share = Fraction(amounts[1] / amounts[0] - 1) if amounts and amounts[0] else None
                label = f" ({case.label})" if case.label else ""
                moves.append(_Move(f"from {was.text} to {now.text}{label}", share))
        elif now:
            gained.append(f"{case.label} ({now.text})")
        elif was:
            lost.append(f"{case.label} ({was.text})")
    for words, cases in [
        ("Its block limits change, to", limits),
        ("It gains a price for", gained),
        ("It no longer has a price for", lost),
    ]:
        notes += [f"{words} {_first_few(cases)}."] if cases else []
    bare = [replace(side.charge, source="", illustrative=False, rates=()) for side in (old, new)]
    if not notes and bare[0] != bare[1]:
        notes.append("Its settings change.")
    return " ".join(notes), moves


def _sum_up(moves: Sequence[_Move]) -> str:
    if not (distinct := list(dict.fromkeys(moves))):
        return ""
    shares = [move.share for move in moves if move.share is not None]
    rises = bool(shares) and min(shares) > 0
    falls = bool(shares) and max(shares) < 0
    ends = dict.fromkeys(
        f"{'+' * (share > 0 and not rises)}{number_text(rounded(100 * share, 1))}%"
        for share in sorted(-share if falls else share for share in shares)
    )
    by = " to ".join(dict.fromkeys([*list(ends)[:1], *list(ends)[-1:]]))
    way = f"{'up' if rises else 'down' if falls else 'by'} {by}" if by else ""
    if len(distinct) <= _PRICES_NAMED:
        return ", ".join(filter(None, [listed([move.text for move in distinct]), way])) + "."
    verb = "go" if rises or falls else "change"
    return f"{counted(len(moves), 'price')} {f'{verb} {way}'.strip()}, such as {moves[0].text}."


def _span(cases: Sequence[tuple[str, Price]], most: int) -> str:
    """Each price, or if there are more than a few, the lowest and the highest."""
    texts = dict.fromkeys(f"{p.text} ({label})" if label else p.text for label, p in cases)
    if len(texts) <= most and len(texts) == len({label for label, _ in cases}):
        return listed(texts)
    figures = sorted((p.amount, p.text) for _, p in cases if isinstance(p.amount, Decimal))
    ends = dict.fromkeys(text for _, text in [*figures[:1], *figures[-1:]])
    formulas = [price.text for _, price in cases if not isinstance(price.amount, Decimal)]
    return ", or ".join(filter(None, [" to ".join(ends), *formulas[:1]]))


def _first_few(items: Sequence[str]) -> str:
    items = list(dict.fromkeys(items))
    if len(items) > _PRICES_NAMED + 1:
        items[_PRICES_NAMED:] = [f"{len(items) - _PRICES_NAMED} more"]
    return "; ".join(items)


def _for(adoption: Adoption, codes: list[str]) -> str:
    """Nothing for fees, or for a utility with one class."""
    if FEES in codes or len(adoption.classes) < 2:
        return ""
    return f", for {adoption.name_classes(codes)}"


def _settings(adoption: Adoption, turns: Sequence[Turn]) -> Iterator[_Said]:
    lines: dict[_Said, list[str]] = defaultdict(list)
    rated = [turn for turn in turns if turn.code != FEES]
    for turn in rated:
        old = list_settings(adoption, turn.before) if turn.before else {}
        new = list_settings(adoption, turn.after)
        for topic in new | old:
            was, now = old.get(topic), new.get(topic)
            if was and now and was.text != now.text:
                said = Effect.CHANGES, topic, f"Now: {now.text} Before: {was.text}"
            elif was and now:
                said = Effect.STAYS, topic if now.is_main else "", now.text
            elif now:
                said = Effect.STARTS, topic if now.is_main or turn.before else "", now.text
            elif was:
                said = Effect.ENDS, topic if was.is_main else "", was.text
            lines[said].append(turn.code)
    kept = []
    for (effect, topic, text), codes in lines.items():
        if effect == Effect.STAYS:
            kept += [topic.lower()] if topic and len(codes) == len(rated) else []
        elif topic:
            whom = _for(adoption, codes) if len(codes) < len(rated) else ""
            yield effect, topic, f"{capitalized(whom[2:])}. {text}" if whom else text
    if kept:
        yield Effect.STAYS, "Settings", f"{capitalized(listed(kept))}."


def _untouched(adoption: Adoption, turns: Sequence[Turn]) -> Iterator[_Said]:
    day, kept = adoption.days[0], defaultdict(list)
    for code in [*adoption.classes, FEES]:
        step = find_step(adoption.adopted, code, day)
        if step and code not in {turn.code for turn in turns}:
            kept[step.resolution.name, code == FEES].append(code)
    for (name, is_fees), codes in kept.items():
        if is_fees:
            yield Effect.STAYS, "Fees", f"All those of {name}."
        else:
            whom = adoption.name_classes(codes)
            yield Effect.STAYS, "Other classes", f"The rates of {name}, for {whom}."
