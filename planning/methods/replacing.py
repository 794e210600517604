"""Puts a part's fixed and usage charges into a draft, in place of those that a class pays now."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Protocol

from basics.figures import rounded, trimmed
from planning.methods.draft_rates import Drafting, Rival
from planning.methods.present_rates import find_included, find_purpose, read_includes
from planning.methods.sheets import Path, same
from planning.methods.succession import find_predecessor, hand_over, include
from tariffs.engine.rates import ON_OTHERS, SEWER, WATER, Charge, Kind, Schedule

REPLACES_HELP = (
    "Charges of other names that these prices take the place of, with ; between. The draft drops "
    "them."
)
KEEPS_HELP = "Charges for the same service that go on beside these prices, with ; between."


class Part(Protocol):
    """The inputs of a part that sets prices."""

    @property
    def path(self) -> Path: ...
    @property
    def replaces(self) -> Sequence[str]: ...
    @property
    def keeps(self) -> Sequence[str]: ...


def put_charges(
    draft: Drafting,
    part: Part,
    typed: str,
    charges: Sequence[Charge],
    unit: str,
    includes: Mapping[str, Fraction] | None = None,
) -> None:
    """`includes` is a month's water by meter size. Without it, the rates' own stays."""
    code = draft.class_code(typed)
    before = draft.find_old(code)
    schedule, renamed = hand_over(draft.schedule(code), charges, part.replaces)
    if renamed or schedule != draft.schedule(code):
        draft.rearrange(schedule, renamed)
    added = [charge for charge in charges if not schedule.charge(charge.name)]
    for charge in charges:
        draft.put(code, charge, unit)
    if added:
        draft.ask(code, _find_rivals(draft, part, before, added))
    if len(charges) == 2 and charges[0].kind != charges[1].kind == Kind.USAGE:
        old = find_predecessor(before, charges[1], part.replaces)
        kept = find_included(before, old) if old else {}
        if includes is not None:
            scale = draft.find_scale(code, unit)
            kept = {size: trimmed(rounded(each * scale, 6)) for size, each in includes.items()}
        _include_water(draft, code, charges, kept, old)


def _find_rivals(
    draft: Drafting, part: Part, before: Schedule, added: Sequence[Charge]
) -> list[Rival]:
    key, answered = str(part.path[0]), set(map(same, [*part.replaces, *part.keeps]))
    purpose = SEWER if key == SEWER else WATER
    billed = [c for c in before.charges if not c.tax and c.kind not in {*ON_OTHERS, Kind.VALUE}]
    billed += [c for c in before.charges if c.kind == Kind.PERCENT and purpose == SEWER]
    own = [c for c in billed if find_purpose(c, draft.adopted) == purpose and not c.is_discount]
    if purpose == WATER:
        kinds = {Kind.FOLLOWS, *(charge.kind for charge in added)}
        own = [charge for charge in own if charge.kind in kinds]
    elif not own and added[0].service == WATER:
        # With no service for sewer, only staff can tell which charges are for it.
        others = (c for c in billed if c.service == WATER and c.kind != Kind.PERCENT)
        return [Rival(key, c.name, False) for c in others if same(c.name) not in answered]
    return [Rival(key, c.name, True) for c in own if same(c.name) not in answered]


def _include_water(
    draft: Drafting,
    code: str,
    charges: Sequence[Charge],
    by_size: Mapping[str, Decimal],
    old: Charge | None,
) -> None:
    fixed, usage = (draft.schedule(code).charge(charge.name) for charge in charges)
    assert fixed and usage
    other = draft.schedule(code).charge(usage.beyond)
    if other and other is not fixed and read_includes(other):
        return
    by_size = by_size if any(by_size.values()) else {}
    if fixed.kind == Kind.FIXED:
        draft.reprice(code, include(fixed, by_size))
    draft.reprice(code, replace(usage, beyond=fixed.name if by_size else ""))
    if by_size and old and not old.beyond and find_included(draft.find_old(code), old):
        draft.notes.append(
            f"The free first block of “{old.name}” is now water that “{fixed.name}” includes, "
            "for each meter size."
        )
