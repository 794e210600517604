"""A finished impact, as tables and charts."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from django.db.models import Count, F, FloatField, QuerySet
from django.db.models.functions import Cast

from accounts.models import Utility
from basics.figures import capitalized, counted, date_text, number_text
from planning.exhibits.base import (
    Bar,
    Cell,
    Chart,
    Linked,
    Row,
    Section,
    Table,
    change,
    money,
    number,
    percent,
    table,
)
from planning.exhibits.prices import prices_on
from planning.impact.reach import reach
from planning.impact.repricing import tally_of
from planning.impact.tally import (
    BILLED,
    BILLS,
    CHARGE,
    GALLONS,
    LESS,
    NEW,
    OLD,
    OTHER,
    TAX,
    USAGE,
    Tally,
)
from planning.impact.typical import typical_bills
from planning.models import AccountImpact, Impact
from planning.proposal import Proposal
from planning.year import Year
from tariffs.engine.itemizing import name_service
from tariffs.pairing import find_newest
from tariffs.resolutions import overtaken

_HARDEST = 10
_MOST_BARS = 12
_SIDES = ["", "As billed", "Old rates", "New rates", "Change", "Percent"]
_SHARE = Cast(F("new") - F("old"), FloatField()) / Cast("old", FloatField())


class Report:
    """A `public` one names no customer."""

    def __init__(self, impact: Impact, *, public: bool = False) -> None:
        self._impact, self._public = impact, public
        self._proposal, self._tally = Proposal.read(impact.rates), tally_of(impact)
        self._names = self._proposal.new.classes
        sizes = impact.accounts.values("class_code").annotate(n=Count("pk")).order_by("-n")
        codes = [*(row["class_code"] for row in sizes), *(key.code for key in self._tally)]
        self._classes = [code for code in dict.fromkeys(codes) if self._tally.charges(code)]
        self._services = _name_services(self._proposal, self._tally)

    @property
    def about(self) -> str:
        old = self._proposal.old_day
        return (
            f"{capitalized(counted(self._tally.sum(NEW, BILLS), 'bill'))} of "
            f"{Year(self._impact.through)}, each priced again at the old rates, those of "
            f"{date_text(old)}, and at the new, those of {date_text(self._impact.step)}."
        )

    @property
    def sections(self) -> list[Section]:
        return [self._revenue(), self._customers(), self._prices()]

    def _revenue(self) -> Section:
        section, tally = Section("revenue", "Revenue"), self._tally
        old, new = self._tally.revenue(OLD), self._tally.revenue(NEW)
        section.headlines = {
            "A year's revenue at the old rates": money(old),
            "At the new rates": money(new),
            "Change": money(new - old, signed=True),
            "Change in percent": change(old, new),
        }
        section.warnings = list(filter(None, [Year(self._impact.through).shortfall]))
        proposal, today = self._proposal, Utility.current().today()
        section.warnings += overtaken(proposal.resolution, proposal.new, today)
        if left_out := tally.sum(BILLED, BILLS) - tally.sum(NEW, BILLS):
            section.warnings.append(
                f"{capitalized(counted(left_out, 'bill'))} could not be priced again, and "
                f"{'is' if left_out == 1 else 'are'} left out of every figure."
            )
        section.exhibits = [*self._by_service(), self._by_charge(), *self._fixed_and_usage()]
        if self._impact.has_response:
            less = self._tally.revenue(LESS)
            section.headlines["Change if customers use less"] = money(less - old, signed=True)
            section.exhibits.append(self._response())
            if less < old < new:
                section.warnings.append("If customers use that much less, revenue falls.")
        return section

    def _by_service(self) -> Iterator[Table]:
        rows = []
        for code, name in [*self._services.items(), ("", "All services")]:
            billed, old, new = (self._tally.revenue(s, service=code) for s in (BILLED, OLD, NEW))
            rows.append(Row([name, money(billed), *_compared(old, new)], "" if code else "total"))
        if self._services:
            yield table("Revenue by service", _SIDES, rows, "Without tax.")

    def _pair_names(self) -> Tally:
        """The tally, with a charge that was renamed under its new name on every side."""
        proposal, paired = self._proposal, Tally()
        days = (proposal.old, proposal.old_day), (proposal.new, self._impact.step)
        newest = {code: find_newest(code, *days)[0] for code in self._classes}
        for key, amount in self._tally.items():
            now = newest.get(key.code, {}).get(key.charge) if key.side in (BILLED, OLD) else None
            paired[key._replace(charge=now.name) if now else key] += amount
        return paired

    def _by_charge(self) -> Table:
        tally = self._pair_names()

        def row(name: str, measure: str, *whose: str, style: str = "") -> Row:
            sums = [tally.dollars(side, measure, *whose) for side in (BILLED, OLD, NEW)]
            return Row([name, money(sums[0]), *_compared(sums[1], sums[2])], style)

        rows = []
        for code in self._classes:
            rows.append(Row([self._names.get(code, code)], "heading"))
            for service in tally.services(code):
                rows += [Row([self._services[service]], "group")] if self._services else []
                names = tally.charges(code, service)
                rows += [row(name, CHARGE, code, name, service) for name in names]
            rows.append(row("Total", CHARGE, code, style="total"))
        rows.append(row("All classes", CHARGE, style="total"))
        if self._tally.sum(OLD, TAX) or self._tally.sum(NEW, TAX):
            revenue = [self._tally.revenue(side) for side in (BILLED, OLD, NEW)]
            rows.append(row("Less tax", TAX))
            rows.append(Row(["Revenue", money(revenue[0]), *_compared(*revenue[1:])], "total"))
        note = ""
        if self._tally.sum(BILLED) != self._tally.sum(OLD):
            note = "“As billed” differs from the old rates where other rates held in that year. "
        if other := self._tally.dollars(BILLED, OTHER):
            note += f"The bills also had {money(other)} of daily fees and settled estimates."
        return table("Revenue by class and charge", _SIDES, rows, note.strip())

    def _fixed_and_usage(self) -> Iterator[Table | Chart]:
        tally = self._tally

        def parts(side: str, code: str = "") -> list[Cell]:
            fixed, usage = tally.fixed(side, code), tally.dollars(side, USAGE, code)
            share = percent(usage / (fixed + usage)) if fixed + usage else ""
            return [money(fixed), money(usage), share]

        sides = {OLD: "Old rates", NEW: "New rates"}
        sides |= {LESS: "New rates, less use"} if self._impact.has_response else {}
        bars = [
            Bar(
                name,
                [tally.fixed(side), tally.dollars(side, USAGE)],
                money(self._tally.revenue(side)),
            )
            for side, name in sides.items()
        ]
        yield Chart("A year's revenue", bars, ["Fixed", "Usage"])
        rows = [
            Row([name, *parts(OLD, code), *parts(NEW, code)], "" if code else "total")
            for code, name in self._with_total()
        ]
        columns = [
            "",
            "Old fixed",
            "Old usage",
            "From usage",
            "New fixed",
            "New usage",
            "From usage",
        ]
        yield table("Fixed against usage revenue", columns, rows, "Without tax.")

    def _with_total(self) -> list[tuple[str, str]]:
        return [
            *((code, self._names.get(code, code)) for code in self._classes),
            ("", "All classes"),
        ]

    def _response(self) -> Table:
        impact, rows = self._impact, []
        for code, name in self._with_total():
            old, new, less = (self._tally.revenue(side, code) for side in (OLD, NEW, LESS))
            used = change(*(self._tally.sum(side, GALLONS, code) for side in (NEW, LESS)))
            cells = [name, used, money(new), money(less), *_compared(old, less)[2:]]
            rows.append(Row(cells, "missed" if less < old else "" if code else "total"))
        falls = [f"{number_text(impact.use_falls)}% less water"] * bool(impact.use_falls)
        if rate := impact.use_falls_per_rise:
            falls.append(f"{number_text(rate)}% less for each 10% that its bills rise")
        note = (
            f"Each account is assumed to use {', and '.join(falls)}. Winter averages and peaks "
            "stay as they were."
        )
        columns = ["", "Use", "With the same use", "With less use", "Against old rates", "Percent"]
        return table("If customers use less", columns, rows, note)

    def _customers(self) -> Section:
        section = Section("customers", "Customers' bills")
        accounts = self._impact.accounts.filter(bills__gt=0)
        risen = accounts.filter(new__gt=F("old"))
        section.headlines = {
            "Accounts that pay more": number(risen.count()),
            "The same": number(accounts.filter(new=F("old")).count()),
            "Less": number(accounts.filter(new__lt=F("old")).count()),
        }
        section.exhibits += typical_bills(
            self._impact, self._proposal, self._classes, section.warnings
        )
        paying = accounts.filter(old__gt=0)
        if shares := list(paying.annotate(share=_SHARE).values_list("share", flat=True)):
            section.exhibits.append(histogram(shares))
        if risen.exists():
            section.exhibits += [
                self._listed("Hit hardest, in dollars", risen.order_by(F("old") - F("new"), "pk")),
                self._listed(
                    "Hit hardest, in percent", risen.filter(old__gt=0).order_by(_SHARE.desc(), "pk")
                ),
            ]
        failed = self._impact.accounts.exclude(problem="").select_related("account__customer")
        if not self._public and (count := failed.count()):
            rows: list[list[Cell]] = [
                [_link(row), row.problem] for row in failed.order_by("pk")[:_HARDEST]
            ]
            note = "The file of all accounts lists the rest." if count > _HARDEST else ""
            section.exhibits.append(table("Bills left out", ["Account", "Why"], rows, note))
        return section

    def _listed(self, title: str, accounts: QuerySet[AccountImpact]) -> Table:
        skipped = int(self._public)
        rows: list[list[Cell]] = [
            [
                _link(row),
                self._names.get(row.class_code, row.class_code),
                number(row.bills),
                *_compared(row.old, row.new),
            ][skipped:]
            for row in accounts.select_related("account__customer")[:_HARDEST]
        ]
        columns = ["Account", "Class", "Bills", "Old", "New", "Change", "Percent"]
        return table(title, columns[skipped:], rows, "The year's bills, with tax.")

    def _prices(self) -> Section:
        proposal = self._proposal
        codes = {code: None for code, *_ in reach(proposal.new, proposal.resolution)}
        sides = {"Old": (proposal.old, proposal.old_day), "New": (proposal.new, self._impact.step)}
        tables = [prices_on(code, sides, changes=True) for code in codes]
        return Section("prices", "Prices", [each for each in tables if each.rows])


def _name_services(proposal: Proposal, tally: Tally) -> dict[str, str]:
    """Empty where there is only one, which then needs no mention."""
    codes = tally.services()
    return {code: name_service(proposal.new, code) for code in codes if len(codes) > 1}


def _link(row: AccountImpact) -> Linked:
    return Linked(str(row.account), row.account_id)


def _compared(old: Decimal, new: Decimal) -> list[Cell]:
    return [money(old), money(new), money(new - old, signed=True), change(old, new)]


def histogram(shares: Sequence[float]) -> Chart:
    """Bars of a round width. The farthest hundredth at each end goes into the end bars."""
    changes = sorted(round(100 * share, 6) for share in shares)
    low, high = changes[len(changes) // 100], changes[-1 - len(changes) // 100]
    widths = (Fraction(n) * Fraction(10) ** power for power in range(-1, 20) for n in (1, 2, 5))
    width = next(w for w in widths if (high - low) / w < _MOST_BARS - 1)

    def bar_of(amount: float) -> int:
        return math.floor(round(amount / float(width), 6))

    def edge(at: int) -> str:
        return f"{'+' * (at > 0)}{number_text(at * width)}%"

    first, last = bar_of(low), bar_of(high)
    counts = Counter(min(max(bar_of(each), first - 1), last + 1) for each in changes)
    labels = {at: f"{edge(at)} to {edge(at + 1)}" for at in range(first, last + 1)}
    labels |= {first - 1: f"Below {edge(first)}", last + 1: f"{edge(last + 1)} or more"}
    bars = [
        Bar(labels[at], [counts[at]], number(counts[at]))
        for at in sorted(labels)
        if counts[at] or first <= at <= last
    ]
    return Chart("Accounts, by the change in a year's bills", bars)


def account_rows(impact: Impact) -> tuple[list[str], Iterator[list[object]]]:
    header = ["account", "name", "class", "bills", "as_billed", "old", "new", "change", "left_out"]
    services = _name_services(Proposal.read(impact.rates), tally_of(impact))
    header += [f"{side}_{code}" for code in services for side in (OLD, NEW)]
    rows = impact.accounts.order_by("account__number").values_list(
        *("account__number", "account__customer__name", "class_code", "bills"),
        *("billed", "old", "new", "problem", "services"),
    )

    def parts(own: dict[str, list[int]]) -> list[Decimal]:
        return [Decimal(cents).scaleb(-2) for code in services for cents in own.get(code, (0, 0))]

    return header, ([*r[:7], r[6] - r[5], r[7], *parts(r[8])] for r in rows.iterator())
