"""The form that fills a sentence's blanks."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, NamedTuple

from django import forms
from django.http import QueryDict

from basics.fields import TypedNumber
from basics.figures import trimmed
from office.rates.boxes import (
    ChargeBoxes,
    Values,
    list_kinds,
    offer,
    parse_percent,
    read_boxes,
)
from office.rates.price_tables import (
    SIZES,
    Cells,
    Column,
    Layout,
    PriceTable,
    list_cells,
    list_columns,
)
from office.rates.sentences.catalog import GARBAGE, find_sentence
from office.rates.sentences.facts import MONTH_BOXES, FactBoxes, read_fact_boxes
from office.rates.sentences.sentence import NEW, PRICES, Figure, Sentence, find_choice
from office.rates.setting import Setting
from tabular import values
from tariffs.common_facts import LEAK_AVERAGE
from tariffs.engine.charge_validation import BLOCK_KINDS, KINDS_BY_TIMING
from tariffs.engine.facts import METER_SIZE
from tariffs.engine.rates import (
    FEE_KINDS,
    NO_LINE,
    ON_OTHERS,
    PER_DAY,
    SEWER,
    WATER,
    Charge,
    Kind,
    Rate,
    Schedule,
)
from tariffs.engine.volume_rules import NewAccounts
from tariffs.engine.volume_validation import includes_water
from tariffs.tables import class_name

USUAL_SERVICES = {WATER: "Water", SEWER: "Sewer", GARBAGE: "Garbage", "storm": "Storm"}
# In the box `of_services`, for a stored charge that names none.
ALL_ABOVE = ";all"
# A box that is on show only while another has a value that starts so.
_FOLLOWERS = {
    "choice": ("by", NEW),
    "choice_default": ("by", NEW),
    "service_name": ("service", NEW),
    "counted": ("per", NEW),
    "mark": ("only_when", NEW),
    "new_volume": ("new_accounts", NewAccounts.STATED.value),
}
# Like `PRICES`, it is no field: the checkboxes that give the table its columns.
_BY = "by"
_OF_AVERAGES = ("lesser", "new_accounts", "new_volume", *MONTH_BOXES)


class Box(NamedTuple):
    """A place on the page."""

    name: str
    field: Any = None
    shown_when: str = ""


class SentenceForm(FactBoxes, ChargeBoxes):
    """`stored` is the charge that it will replace."""

    service_name = forms.CharField(label="Name of the service", max_length=100, required=False)
    of = forms.MultipleChoiceField(
        label="Or only on the charges", required=False, widget=forms.CheckboxSelectMultiple
    )
    classes = forms.MultipleChoiceField(
        label="Do the same for", required=False, widget=forms.CheckboxSelectMultiple
    )
    version = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(
        self,
        data: QueryDict | None,
        setting: Setting,
        sentence: Sentence,
        stored: Charge | None,
        version: int,
    ) -> None:
        self.setting, self.sentence, self.stored = setting, sentence, stored
        is_carried = stored and stored.rates and stored.kind == sentence.kind
        self.start = stored if stored and is_carried else Charge("", sentence.kind, ())
        self.own_choice = find_choice(self.start, setting)
        super().__init__(data, "c", setting, {**self._read(), "version": version})
        self._fit_boxes()
        self.table = self._make_table(data)

    @property
    def main(self) -> list[Box]:
        return list(self._list_boxes(self._asked))

    @property
    def more(self) -> list[Box]:
        placed = {*self._asked, *_FOLLOWERS, "name", "classes", "version"}
        return list(self._list_boxes(name for name in [_BY, *self.fields] if name not in placed))

    @property
    def signs(self) -> tuple[str, str]:
        """What stands before a price's box, and after it. A usage price has its unit there."""
        figure, kind = self.sentence.figure, self.sentence.kind
        if figure.is_percent or figure == Figure.MULTIPLE:
            return "", "%" if figure.is_percent else "times"
        is_periodic = not (kind in FEE_KINDS or "unit" in self.fields or self.start.per == PER_DAY)
        return "$", self.setting.words["a_period"] if is_periodic else ""

    @property
    def has_more(self) -> bool:
        usual = read_boxes(Charge("", self.sentence.kind, ()), self.setting)
        usual["service"] = "" if self.sentence.kind in ON_OTHERS else WATER
        boxes = [box.field for box in self.more if box.name not in ("source", _BY)]
        return any(b.errors or (b.value() or "") != (usual.get(b.name) or "") for b in boxes)

    def is_complete(self) -> bool:
        is_valid = all([self.is_valid(), self.table.check()])
        if is_valid and not self.table.rates:
            self.table.rows[0].add_error("price", "Give a price.")
            return False
        return is_valid

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        for name in self.sentence.needs:
            if name in data and not data[name]:
                self.add_error(name, "Fill in this blank.")
        if data.get("service") == NEW and not any(map(str.isalpha, data.get("service_name", "x"))):
            self.add_error("service_name", "Give the service a name, such as Recycling.")
        if "of_services" in data:
            services, charges = data["of_services"], data.get("of", [])
            if not (services or charges):
                self.add_error("of_services", "Check at least one.")
            elif services and charges:
                self.add_error("of", "Check services above or charges here, but not both.")
            elif ALL_ABOVE in services and services[1:]:
                self.add_error("of_services", "Check all the charges, or some services.")

    def _read(self) -> Values:
        sentence, stored, setting = self.sentence, self.stored, self.setting
        given = read_boxes(self.start, setting)
        if not (self.start.rates and find_sentence(self.start, setting) == sentence):
            given |= sentence.starts
        given |= sentence.settles
        if stored:
            given |= {"service": stored.service, "source": stored.source}
            given["name"] = stored.name if stored.rates else ""
        if stored and not stored.rates:
            blank = [s for s in self.others if s.charge(stored.name) == stored]
            given["classes"] = [schedule.customer_class for schedule in blank]
        if sentence.kind in ON_OTHERS:
            if not (given["of"] or given["of_services"]) and self.start.rates:
                given["of_services"] = [ALL_ABOVE]
            elif not self.start.rates and len(setting.schedule.services) == 1:
                given["of_services"] = list(setting.schedule.services)
            if not self.start.rates or given["service"] == self.find_service(given):
                given["service"] = ""
        return {**read_fact_boxes(given, self.start, setting), **given}

    def _fit_boxes(self) -> None:
        sentence, setting, charges = self.sentence, self.setting, self.setting.schedule.charges
        fields: Any = self.fields
        services = {code: own.name for code, own in setting.tariff.services.items()}
        billed = {c.service for schedule in setting.resolution.schedules for c in schedule.charges}
        usual = {code: name for code, name in USUAL_SERVICES.items() if code not in services}
        first = [("", "The first that it is on")] if sentence.kind in ON_OTHERS else []
        offer(fields["service"], [*first, *(services | usual).items(), (NEW, "Another service…")])
        billed.update(self.start.of_services)
        on = {code: name for code, name in services.items() if code in billed}
        on |= (
            {ALL_ABOVE: "All the charges above it"}
            if ALL_ABOVE in self.initial["of_services"]
            else {}
        )
        offer(fields["of_services"], list(on.items()))
        timings = fields["timing"].choices
        offer(fields["timing"], [t for t in timings if sentence.kind in KINDS_BY_TIMING[t[0]]])
        bases = [c.name for c in charges if c != self.stored and c.kind not in NO_LINE]
        offer(fields["of"], [(name, name) for name in dict.fromkeys([*bases, *self.start.of])])
        offer(fields["classes"], [(s.customer_class, self._word_other(s)) for s in self.others])
        marks = [(f"{NEW}=yes", "Accounts marked…"), (f"{NEW}=no", "Accounts not marked…")]
        offer(fields["only_when"], [*fields["only_when"].choices, *marks])
        for name in ("per", "limits_per"):
            offer(fields[name], [pair for pair in fields[name].choices if pair[0] != LEAK_AVERAGE])
        if "per_default" in sentence.asks:
            counts = [pair for pair in fields["per"].choices if pair in setting.quantities]
            offer(fields["per"], [*counts, (NEW, "Something else…")])
            fields["per"].label = "What an account is charged for"
        is_leak = sentence.kind == Kind.LEAK
        fields["above"] = TypedNumber(_parse_multiple if is_leak else values.amount, required=False)
        fields["unit"].label, fields["unit"].required = "The price is per", True
        for name, label in sentence.labels.items():
            fields[name].label = label.format_map(setting.words)
        if example := self.name_charge(self.initial["service"] or SEWER):
            fields["name"].required = False
            fields["name"].help_text = f"Leave it empty for a name such as “{example}.”"
        for name in list(self._list_unasked()):
            fields.pop(name, None)

    def _list_unasked(self) -> Iterator[str]:
        sentence, setting = self.sentence, self.setting
        yield from (name for name in self.fields if sentence.kind not in list_kinds(name))
        yield from (*sentence.settles, "average")
        yield from () if sentence.has_average else _OF_AVERAGES
        yield from () if "per_default" in sentence.asks else ("per_default", "counted")
        yield from () if self.others else ["classes"]
        yield from () if setting.resolution.rounding or self.initial["rounded"] else ["rounded"]
        if not any(includes_water(c) for s in [setting.schedule, *self.others] for c in s.charges):
            yield "beyond"

    @property
    def _asked(self) -> list[str]:
        """A tax or a cap seldom differs by anything, so there that question is under "More"."""
        names = list(self.sentence.asks)
        if self.sentence.kind not in ON_OTHERS or self.table.by:
            names.insert(names.index(PRICES) + (self.sentence.by != NEW), _BY)
        return names

    def _list_boxes(self, names: Iterable[str]) -> Iterator[Box]:
        for name in (name for name in names if name in (PRICES, _BY, *self.fields)):
            yield Box(name, self[name] if name in self.fields else None)
            for follower, (leader, value) in _FOLLOWERS.items():
                if leader == name and follower in self.fields:
                    yield Box(follower, self[follower], f"{self.add_prefix(leader)}={value}")

    def _make_table(self, data: QueryDict | None) -> PriceTable:
        sentence, start = self.sentence, rename_column(self.start, self.own_choice, NEW)
        columns = list_columns(self.setting) | {NEW: Column("Something else", {})}
        columns.pop(self.own_choice, None)
        layout = Layout(
            columns,
            parse_price=partial(_parse_price, sentence.figure),
            parse_limit=values.amount,
            has_limits=sentence.kind in BLOCK_KINDS,
            has_includes=sentence.includes,
            needs_includes=sentence.includes,
            lists_sizes=sentence.by == METER_SIZE,
        )
        cells: list[Cells] = [{} for _ in range(sentence.rows)]
        if layout.lists_sizes:
            cells = [{f"by_{METER_SIZE}": size} for size in SIZES[:8]]
        if start.rates:
            cells = list_cells(start)
        for row in cells if sentence.figure.is_taken_off else ():
            row["price"] = row.get("price", "").removeprefix("-")
        return PriceTable(data, "c", layout, {*start.conditions, sentence.by}, cells)

    def find_service(self, given: Values) -> str:
        """That of the first charge that one on other charges is on."""
        for charge in self.setting.schedule.charges:
            if charge.name in given["of"] or charge.service in given["of_services"]:
                return charge.service
        services = [code for code in given["of_services"] if code != ALL_ABOVE]
        return str([*services, *(c.service for c in self.setting.schedule.charges), WATER][0])

    def name_charge(self, code: str, service: str = "") -> str:
        service = service or USUAL_SERVICES.get(code) or self.setting.tariff.services[code].name
        # A service with no meter has, as a rule, just the one charge.
        if self.sentence.name.endswith("base charge") and code not in (WATER, SEWER):
            return service
        return self.sentence.name.format(service=service[:80])

    @cached_property
    def others(self) -> list[Schedule]:
        """The other classes' schedules, where the same figures would mean the same."""
        own, resolution = self.setting.own, self.setting.resolution
        return [
            other
            for other in resolution.schedules
            if other.effective == self.setting.schedule.effective
            and other.customer_class
            and self.setting.schedule.customer_class not in ("", other.customer_class)
            and (other.unit or resolution.unit) == own.unit
            and (other.months or resolution.months) == own.months
        ]

    def _word_other(self, schedule: Schedule) -> str:
        theirs = schedule.charge(self.stored.name) if self.stored else None
        if not (theirs and theirs.rates):
            return self._name_class(schedule)
        how = "which has the same now" if theirs == self.stored else "in place of its own"
        return f"{self._name_class(schedule)} ({how})"

    def _name_class(self, schedule: Schedule) -> str:
        return class_name(self.setting.tariff, schedule.customer_class)


def _parse_multiple(text: str) -> Decimal:
    """`1.5`, `1.5 times` or `150%`."""
    figure = parse_percent(re.sub(r"\s*(times|[x×])$", "", text.lower()))
    figure = trimmed(figure / 100) if text.endswith("%") else figure
    if not 0 < figure <= 20:
        raise ValueError("is not a likely multiple. For half as much again, type 1.5")
    return figure


def _parse_price(figure: Figure, text: str) -> Decimal:
    if figure == Figure.MULTIPLE:
        return _parse_multiple(text)
    text = text.removeprefix("-") if figure.is_taken_off else text
    price = parse_percent(text) if figure.is_percent else values.amount(text)
    if figure == Figure.DISCOUNT and price > 100:
        raise ValueError("is more than 100%")
    return -price if figure.is_taken_off and price else price


def rename_column(charge: Charge, old: str, new: str) -> Charge:
    rates = (
        Rate({new if name == old else name: v for name, v in rate.when.items()}, rate.blocks)
        for rate in charge.rates
    )
    return replace(charge, rates=tuple(rates))
