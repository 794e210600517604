"""A whole study: its parts, what each comes to, and the draft that follows. No Django."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from basics.figures import date_text
from planning.exhibits import inputs as shown
from planning.exhibits.allocation import show_allocation
from planning.exhibits.base import Cell, Section
from planning.exhibits.pass_through import show_pass_through
from planning.exhibits.plan import show_plan
from planning.exhibits.prices import price_list, price_tables
from planning.exhibits.sewer import show_sewer
from planning.exhibits.shortage import show_shortage
from planning.exhibits.water import show_water
from planning.methods import sheets
from planning.methods.allocation import Allocation, allocate
from planning.methods.allocation_rates import draft_allocation
from planning.methods.draft_rates import Drafting
from planning.methods.pass_through import PassThrough, draft_pass_through, pass_on
from planning.methods.plan import plan_funds
from planning.methods.plan_inputs import Plan
from planning.methods.plan_rates import draft_plan
from planning.methods.sewer import Sewer, cost_sewer
from planning.methods.sewer_rates import draft_sewer
from planning.methods.sheets import Document, Fault, Record, StudyError, cell
from planning.methods.shortage import Shortage, draft_shortage, stage_shortage
from planning.methods.supply import NO_SUPPLY, Supply
from planning.methods.water import cost_water
from planning.methods.water_inputs import Water
from planning.methods.water_rates import draft_water
from tariffs.engine.tariff import Tariff

HEAD = "study"


@dataclass(frozen=True, kw_only=True)
class Head(Record):
    name: str = cell(sheets.TEXT)
    effective: date = cell(sheets.DAY, help="When the new rates would start.")
    unit: str = cell(sheets.UNIT, help="Of volumes, block limits and usage prices.")
    bills_through: date | None = cell(
        sheets.DAY, None, "The end of the year of bills that it was filled from, if it was."
    )
    revenue_at: str = cell(
        sheets.Form(str),
        "",
        "The rates at which filling counted its revenue. Empty if you typed it.",
    )
    notes: str = cell(sheets.PASSAGE, "", "They open the report.")


class Part(NamedTuple):
    title: str
    kind: type[Record]
    about: str
    # Given the study and this part's inputs.
    solve: Callable[["Study", Any], Any] = lambda study, inputs: inputs
    show: Callable[[Any, Section], None] | None = None
    draft: Callable[[Any, Drafting], None] | None = None


def _planned(study: "Study", inputs: Water | Sewer) -> Fraction | None:
    if not (name := inputs.plan_service):
        return None
    plan = study.result("plan")
    for at, service in enumerate(plan.inputs.services if plan else ()):
        if sheets.same(service.service) == sheets.same(name):
            if inputs.other_rate_revenue >= service.rate_revenue:
                raise inputs.error("other_rate_revenue", "it must be less than the service's.")
            books, growth = plan.years[0].books[at], 1 + plan.inputs.years[0].growth
            other = inputs.other_rate_revenue * (1 + books.increase)
            other -= min(service.not_rising, max(inputs.other_rate_revenue, 0)) * books.increase
            own = Fraction(books.rate_revenue - other * growth)
            # Counts from last year's bills have not grown yet, and will bring that much more.
            return own / growth if study.head.bills_through and growth else own
    raise inputs.error("plan_service", f"“{name}” is not a service of the financial plan.")


PARTS = {
    HEAD: Part("Study", Head, "Its name, its date and its unit."),
    "plan": Part(
        "Financial plan",
        Plan,
        "Funds, projects and debt over five years or so, and the increase that they call for.",
        lambda study, inputs: plan_funds(inputs),
        show_plan,
    ),
    "allocation": Part(
        "Allocation by function",
        Allocation,
        "For customers on contract: charges for demand, volume and fire flow, from the budget.",
        lambda study, inputs: allocate(inputs, study.head.effective.year),
        show_allocation,
        draft_allocation,
    ),
    "supply": Part("Supply", Supply, "Sources of water and their prices, for the parts below."),
    "water": Part(
        "Water rates",
        Water,
        "Customer, capacity and commodity costs: service charges, blocks, seasons and pump zones.",
        lambda study, own: cost_water(own, study.supply, study.head.unit, _planned(study, own)),
        show_water,
        draft_water,
    ),
    "sewer": Part(
        "Sewer rates",
        Sewer,
        "Fixed charges, and prices by flow and strength.",
        lambda study, own: cost_sewer(own, study.head.unit, _planned(study, own)),
        show_sewer,
        draft_sewer,
    ),
    "shortage": Part(
        "Water shortage",
        Shortage,
        "Each stage's deficit, and the surcharge and funds that close it.",
        lambda study, own: stage_shortage(own, study.supply, study.result("water")),
        show_shortage,
        draft_shortage,
    ),
    "pass_through": Part(
        "Wholesale pass-through",
        PassThrough,
        "A supplier's new price, added to usage prices. It needs Supply.",
        lambda study, own: pass_on(own, study.supply, study.head.unit, study.result("water")),
        show_pass_through,
    ),
}
_COSTING = ("allocation", "water", "sewer")


class Study:
    """A faulty part stops only those that rest on it."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.parts = [key for key in PARTS if key in document or key == HEAD]
        self._results: dict[str, Any] = {}

    def inputs(self, key: str) -> Any:
        part = PARTS[key]
        return sheets.read(part.kind, self.document.get(key, {}), (key,), part.title)

    def result(self, key: str) -> Any:
        """None if the study has no such part. Raises StudyError."""
        if key in self.parts and key not in self._results:
            self._results[key] = PARTS[key].solve(self, self.inputs(key))
        return self._results.get(key)

    @property
    def head(self) -> Head:
        head: Head = self.result(HEAD)
        return head

    @property
    def about(self) -> str:
        """What opens its report."""
        head = sheets.leniently(Head, self.document.get(HEAD, {}))
        parts = [head.effective and f"For rates from {date_text(head.effective)}."]
        if head.bills_through:
            parts.append(f"Filled from the year of bills through {date_text(head.bills_through)}.")
        return " ".join(filter(None, [*parts, head.notes]))

    @property
    def supply(self) -> Supply:
        return self.result("supply") or NO_SUPPLY

    @cached_property
    def faults(self) -> list[Fault]:
        return list(dict.fromkeys(fault for key in self.parts for fault in self._faults(key)))

    def _faults(self, key: str) -> Sequence[Fault]:
        try:
            self.result(key)
        except StudyError as error:
            return error.faults
        return ()

    @property
    def sets_rates(self) -> bool:
        return any(key in self.parts for key in (*_COSTING, "plan", "shortage"))

    @property
    def counts_revenue(self) -> bool:
        """Whether it rests on what the rates before it bring in."""
        return "plan" in self.parts or ("shortage" in self.parts and "water" not in self.parts)

    @property
    def years(self) -> int:
        return len(plan.years) if (plan := self.result("plan")) else 1

    def check_years(self) -> list[str]:
        """A fiscal year may be named for the year in which it ends."""
        plan, day = self.result("plan"), self.head.effective
        if not plan or (first := plan.years[0].year) in (day.year, day.year + 1):
            return []
        return [
            f"The plan starts in {first}, but its first increase is on {date_text(day)}. Change "
            "its years, or the study's date."
        ]

    def rates(self, adopted: Tariff, years: int) -> Drafting:
        """The study's prices among the adopted rates, with a step for each of the plan's years."""
        draft = self._drafted(adopted, self.parts)
        if plan := self.result("plan"):
            parts = [self.inputs(key) for key in ("water", "sewer") if key in self.parts]
            draft_plan(plan, draft, years, parts)
        return draft

    def price(self, adopted: Tariff) -> Drafting:
        """Only the prices that its costs call for, among the adopted rates."""
        return self._drafted(adopted, _COSTING)

    def pass_through(self, adopted: Tariff, day: date | None = None) -> Drafting:
        """Added to the rates of its own date, or of a later day."""
        passed = self.result("pass_through")
        draft = Drafting(adopted, day or passed.inputs.effective, self.head.unit)
        draft_pass_through(passed, draft)
        return draft

    def _drafted(self, adopted: Tariff, keys: Sequence[str]) -> Drafting:
        draft = Drafting(adopted, self.head.effective, self.head.unit)
        for key in keys:
            if (apply := PARTS[key].draft) and key in self.parts:
                draft.illustrative = self._is_illustrative(key)
                apply(self.result(key), draft)
        return draft

    def _is_illustrative(self, key: str) -> bool:
        uses_supply = key in ("water", "shortage", "pass_through") and self.supply.has_illustrative
        return bool(self.head.illustrative or uses_supply or self.inputs(key).has_illustrative)

    @cached_property
    def _own_rates(self) -> Tariff | None:
        """Those that the study works out, whatever is adopted."""
        if any(key in self.parts for key in _COSTING):
            with suppress(StudyError):
                return self.price(Tariff((), {})).tariff("")
        return None

    @cached_property
    def sections(self) -> list[Section]:
        sections, told = [], set[Fault]()
        for key in self.parts:
            section, show = Section(key, PARTS[key].title), PARTS[key].show
            if faults := self._faults(key) or self._faults(HEAD):
                first = PARTS[str(faults[0].path[0])].title
                section.errors = [str(fault) for fault in faults if fault not in told]
                section.errors = section.errors or [f"This waits until {first} is corrected."]
                told.update(faults)
            elif show:
                section.illustrative = self._is_illustrative(key)
                show(self.result(key), section)
                section.warnings += self.check_years() if key == "plan" else ()
            if section.errors or show:
                sections.append(section)
        if self._own_rates:
            rates = Section("rates", "The rates that follow", [*price_tables(self._own_rates)])
            rates.illustrative = any(s.illustrative for s in sections if s.key in _COSTING)
            sections.append(rates)
        return sections

    @property
    def as_given(self) -> Section:
        tables = (
            each
            for key in self.parts
            for each in shown.input_tables(PARTS[key].title, PARTS[key].kind, self.document[key])
            if key != HEAD
        )
        return Section("inputs", "Inputs", list(tables))

    def _cells(self) -> dict[str, Cell]:
        cells: dict[str, Cell] = {}
        for key in self.parts:
            given = {k: v for k, v in self.document[key].items() if key != HEAD or k != "name"}
            cells |= shown.flattened(PARTS[key].title, PARTS[key].kind, given)
        return cells


def compare(studies: dict[str, Study]) -> Section:
    """Scenarios by name: what they come to, their prices, and the inputs that differ."""
    names, each = list(studies), list(studies.values())
    headlines = [
        {f"{s.title}: {label}": cell for s in study.sections for label, cell in s.headlines.items()}
        for study in each
    ]
    prices = [price_list(study._own_rates) if study._own_rates else {} for study in each]
    section = Section("compare", "Scenarios")
    section.warnings = [f"{n} has inputs to correct." for n, s in studies.items() if s.faults]
    section.exhibits = [
        *shown.side_by_side("Inputs that differ", names, [study._cells() for study in each]),
        *shown.side_by_side("Results", names, headlines, every=True),
        *shown.side_by_side("Prices that differ", names, prices),
    ]
    return section
