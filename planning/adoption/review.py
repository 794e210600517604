"""All that staff should know before a resolution is adopted, for the page and for the command."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from accounts.models import Utility
from basics.figures import counted, date_text, dollars, listed
from planning.adoption.bills import TypicalBills, price_typical_bills
from planning.adoption.customers import Customer, find_customers
from planning.hearings.promises import list_broken_promises
from planning.hearings.proposition_218 import exemption
from planning.impact.reach import find_gaps
from tariffs import models, resolutions
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine.rates import FEES
from tariffs.engine.tariff import Tariff
from tariffs.engine.validation import tariff_problems
from tariffs.review import losses
from tariffs.review.changes import Change, Effect, list_changes
from tariffs.review.slips import list_illustrative, list_slips
from tariffs.review.turns import Adoption

_LINES_SHOWN = 14
# By the name of its box: a concern's title, and what the person who adopts anyway says of it.
_CONCERNS = {
    "intended": ("Some figures look wrong", "These figures are what the board decided"),
    "ending": ("It brings things to an end", "The board meant these to end"),
    "overtaken": ("Later rates would undo some of it", "The board meant it to last only so long"),
    "notice": ("It does not keep to its public notice", "Adopt it anyway"),
    "illustrative": ("Some figures are illustrative", "The board has approved these figures"),
    "cautions": ("Some warnings are not dealt with", "I have looked into each of these"),
    "replace": (
        "Its date clashes with adopted rates",
        "Use it in place of those rates",
    ),
}


class Concern(NamedTuple):
    """Something that could be right, and that a person must confirm."""

    name: str
    title: str
    confirmation: str
    texts: Sequence[str]


class Section(NamedTuple):
    title: str
    changes: Sequence[Change]

    @property
    def shown(self) -> Sequence[Change]:
        """All that ends, and enough of the rest to read at a sitting."""
        is_long = len(self.changes) > _LINES_SHOWN + 2 and self.title != Effect.ENDS
        return self.changes[:_LINES_SHOWN] if is_long else self.changes

    @property
    def folded(self) -> Sequence[Change]:
        return self.changes[len(self.shown) :]


class Review:
    """Each part is worked out when it is asked for. With `problems`, only `stops` has anything.

    An adopted resolution is set against those that were adopted before it.
    """

    def __init__(self, row: models.Resolution) -> None:
        adopted, draft, utility = adopted_tariff(), resolution_of(row), Utility.current()
        names = [each.name for each in adopted.resolutions]
        earlier = adopted.resolutions[: None if row.is_draft else names.index(row.name)]
        self._row, self._whole, self._today = row, adopted.including(draft), utility.today()
        self._adoption = Adoption(replace(adopted, resolutions=earlier), draft, utility.terms)
        self.problems = tariff_problems(adopted, draft) if row.is_draft else []

    @cached_property
    def stops(self) -> list[str]:
        """The reasons that it can't be adopted."""
        if self.problems:
            return self.problems
        return [*self._gaps[0], *(resolutions.objections(self._row) if self._row.is_draft else ())]

    @cached_property
    def doubts(self) -> dict[str, list[str]]:
        """The concerns that editing its rates would answer, by name."""
        adoption = self._adoption
        if self.problems:
            return {}
        # A correction is meant to last as long as what it corrects.
        later = self._later if self._replaced else []
        return {
            "intended": [*self.typical.doubts, *list_slips(adoption)],
            "ending": list(losses.list_endings(adoption, self._whole)),
            "overtaken": [*losses.list_losses(adoption, self._losses), *later],
        }

    @cached_property
    def concerns(self) -> list[Concern]:
        if self.problems:
            return []
        broken = list_broken_promises(self._row, self._today)
        texts = {
            **self.doubts,
            "notice": [text for text in broken if text not in self.stops],
            "illustrative": list_illustrative(self._adoption),
            "cautions": list(self._row.cautions.values_list("text", flat=True)),
            "replace": self._replaced,
        }
        return [Concern(name, *_CONCERNS[name], own) for name, own in texts.items() if own]

    @property
    def key(self) -> str:
        """The same while its concerns are, so that nobody confirms one that they weren't shown."""
        return sha256(repr(self.concerns).encode(errors="replace")).hexdigest()[:12]

    def can_mend(self, concern: str) -> bool:
        """Whether tariffs.carrying has an answer to the concern of this name."""
        if concern == "ending":
            return bool(losses.find_ended_fees(self._adoption))
        return concern == "overtaken" and any(loss.can_be_carried for loss in self._losses)

    @cached_property
    def warnings(self) -> list[str]:
        if self.problems:
            return []
        found = [*self._gaps[1], *([] if self._replaced else self._later)]
        found += _list_unrated(self._whole, self._customers)
        if exempt := exemption(self._row):
            found.append(f"It needs no hearing: {exempt.reason}")
        return found

    @cached_property
    def sections(self) -> list[Section]:
        return [] if self.problems else _divide(self._adoption, list_changes(self._adoption))

    @cached_property
    def typical(self) -> TypicalBills:
        if self.problems:
            return TypicalBills((), (), ())
        return price_typical_bills(self._adoption, self._customers)

    @cached_property
    def _customers(self) -> dict[str, Customer]:
        return find_customers(self._row.effective, self._today)

    @cached_property
    def _gaps(self) -> tuple[list[str], list[str]]:
        return find_gaps(self._whole, self._adoption.draft, self._today)

    @cached_property
    def _losses(self) -> list[losses.Loss]:
        return losses.find_losses(self._adoption)

    @cached_property
    def _later(self) -> list[str]:
        return resolutions.overtaken(self._adoption.draft, self._adoption.adopted, self._today)

    @cached_property
    def _replaced(self) -> list[str]:
        return list(_list_replaced(self._adoption))


def _divide(adoption: Adoption, changes: Sequence[Change]) -> list[Section]:
    """The first day's by their effect, and then each later step's."""
    sections: dict[str, list[Change]] = {effect: [] for effect in Effect}
    for change in changes:
        if change.day == adoption.days[0]:
            sections[change.effect].append(change)
        else:
            verb = {Effect.STARTS: "Starts: ", Effect.ENDS: "Ends: "}.get(change.effect, "")
            own = sections.setdefault(f"From {date_text(change.day)}", [])
            own.append(change._replace(text=f"{verb}{change.text}"))
    return [Section(str(title), own) for title, own in sections.items() if own]


def _list_replaced(adoption: Adoption) -> Iterator[str]:
    """Adopted schedules that start on the same day as the draft's, for the same class."""
    found: dict[str, list[tuple[str, date]]] = defaultdict(list)
    for turn in adoption.turns:
        step = adoption.adopted.latest(turn.code, turn.day)
        is_own = turn.after.resolution.name == adoption.draft.name
        if is_own and step and step.schedule.effective == turn.day:
            found[step.resolution.name].append((turn.code, turn.day))
    for name, own in found.items():
        codes, days = [code for code, _ in own], dict.fromkeys(date_text(day) for _, day in own)
        whom = adoption.name_classes(codes)
        what = listed(filter(None, [whom and f"rates for {whom}", "fees" * (FEES in codes)]))
        yield f"It replaces the {what} that {name} has from {'; '.join(days)}."


def _list_unrated(tariff: Tariff, customers: Mapping[str, Customer]) -> Iterator[str]:
    for code, name in tariff.classes.items():
        if code in customers and not tariff.steps(code):
            accounts = counted(customers[code].peers, "account")
            yield f"{name} has no rates, here or elsewhere, so its bills will be held ({accounts})."


def write_out(found: Review) -> Iterator[str]:
    """The review of an adopted resolution, as lines of plain text."""
    for section in found.sections:
        yield f"{section.title}:"
        yield from (f"  {change.topic}. {change.text}" for change in section.shown)
        if section.folded:
            yield f"  And {len(section.folded)} more."
    if (typical := found.typical).bills:
        yield f"Typical bills ({'; '.join(typical.columns)}):"
        for total, services in typical.bills:
            for indent, row in [(1, total), *((2, row) for row in services)]:
                amounts = "; ".join("none" if a is None else dollars(a) for a in row.amounts)
                yield f"{'  ' * indent}{row.name}: {amounts}"
    concerns = (text for concern in found.concerns for text in concern.texts)
    yield from (f"Warning: {text}" for text in [*found.stops, *found.warnings, *concerns])
