"""The form that opens an account: who, where, which services, and what it costs to open."""

import json
from decimal import Decimal
from typing import Any

from django import forms
from django.http import QueryDict

from accounts.facts import FactRules, connections, timelines_of
from accounts.models import Account, Cycle, Fact
from accounts.moves import list_inherited_facts
from accounts.numbering import find_next_number
from accounts.status import find_class
from accounts.wanted_facts import list_wanted_facts
from basics.figures import capitalized, dollars
from billing.ledger.transfers import OldDebt, list_old_debts
from billing.runs.opening import Application
from billing.runs.opening_fees import Offer, list_offers, list_opening_charges
from office.opening.live import text_box
from office.opening.place import PlaceForm
from tariffs.catalog import adopted_tariff, whole_tariff
from tariffs.engine.facts import CLASS, METER_SIZE, SERVICES, ZONE, values_on
from tariffs.engine.period import largest
from tariffs.engine.rates import Charge, Event
from tariffs.models import CustomerClass


class OpeningForm(PlaceForm):
    number = text_box("Account number", 40)
    turn_on = forms.BooleanField(label="Book a turn-on for the start date", required=False)

    def __init__(self, data: QueryDict | None, start: dict[str, Any] | None = None) -> None:
        super().__init__(data, start)
        self.tariff, self.adopted = whole_tariff(), adopted_tariff()
        self.inherited = self._inherit()
        self.class_code = self._add_standing()
        self._offer_number()
        self.event = Event.TRANSFER if self.occupancy.last else Event.CONNECTION
        self.fee_day = min(self.start, self.today)
        charges = self._add_services()
        self.fact_boxes = self._add_facts(charges)
        for name in {"size", "line_size"} & self.fields.keys():
            self.fields[name].required = any(METER_SIZE in each.conditions for each in charges)
        # Behind an occupant, the move-out starts it, and the water stays on.
        self.can_book = self.is_pending and not self.occupancy.present
        self.offers = self._add_fees()
        self.debts = self._add_debts()

    def _inherit(self) -> dict[str, str]:
        """Fills in what the last account at the premises had, when those are first chosen."""
        if (last := self.occupancy.last) is None:
            return {}
        facts = list_inherited_facts(last, self.start, self.tariff)
        if self.is_newly_chosen:
            self.typed |= {f"fact_{name}": value for name, value in facts.items()}
            self.typed |= {"customer_class": find_class(last, self.start)}
            self.typed |= {"cycle": str(last.cycle_id), "shown_services": None}
        return facts

    def _add_standing(self) -> str:
        """Adds the class and the cycle, and gives the class's code."""
        classes = {row.code: row.name or row.code for row in CustomerClass.objects.all()}
        cycles = {str(cycle.pk): cycle.name for cycle in Cycle.objects.all()}
        for name, label, choices in (
            ("customer_class", "Class", classes),
            ("cycle", "Cycle", cycles or {"monthly": "Monthly"}),
        ):
            options = choices if len(choices) == 1 else {"": "Choose"} | choices
            self.fields[name] = forms.ChoiceField(label=label, choices=options)
            if len(choices) == 1:
                self.typed[name] = next(iter(choices))
        return self.peek("customer_class") or ""

    def _offer_number(self) -> None:
        """The box follows the next number until the clerk types another."""
        was = self.typed.get("offered")
        self.takes_next = (self.peek("number") or was) == was
        offered = was if was and self.is_bound else find_next_number(self.place)
        self.carry("offered", offered)
        if self.takes_next and not (was and self.typed.get("number") == ""):
            self.typed["number"] = offered
        self.fields["number"].help_text = f"The next number is {offered}."

    def _add_services(self) -> list[Charge]:
        """Gives the charges of the class, in the services that are checked."""
        step = self.tariff.latest(self.class_code, self.start) or next(
            iter(self.tariff.steps(self.class_code)), None
        )
        charges = list(step.schedule.charges) if step else []
        codes = {charge.service for charge in charges}
        names = {code: each.name for code, each in self.tariff.services.items() if code in codes}
        self.service_codes = list(names)
        if len(names) < 2:
            return charges
        checked = self.add_boxes("services", "Services", names)
        shown = (self.carry("shown_services", " ".join(names)) or "").split()
        usual = self.inherited.get(SERVICES, "").split() or names
        checked[:] = [code for code in names if code in (checked if code in shown else usual)]
        return [charge for charge in charges if charge.service in checked]

    def _add_facts(self, charges: list[Charge]) -> dict[str, str]:
        """Gives each box's fact."""
        fees = list_opening_charges(self.adopted, self.fee_day, self.event)
        boxes = {}
        for name, is_needed in list_wanted_facts(self.tariff, charges, fees).items():
            known = self.tariff.definitions.get(name)
            choices = {each: each for each in known.choices} if known else {}
            choices = dict(self.tariff.zones) if name == ZONE else choices
            label, default = capitalized(self.tariff.facts.get(name, name)), known and known.default
            field: forms.Field = text_box(label, 100, f"If empty, {default}." if default else "")
            if choices:
                usual = f"As usual: {choices.get(default, default)}" if default else "Choose"
                field = forms.ChoiceField(label=label, choices={"": usual} | choices)
            field.required = is_needed
            self.fields[f"fact_{name}"], boxes[f"fact_{name}"] = field, name
        return boxes

    def _add_fees(self) -> list[Offer]:
        facts = values_on(timelines_of(Fact.objects.filter(account=None)), self.fee_day)
        facts |= {name: value for box, name in self.fact_boxes.items() if (value := self.peek(box))}
        facts |= {CLASS: self.class_code} if self.class_code else {}
        for hookup in self.hookups:
            hookup.start_date, hookup.end_date = self.start, None
        facts |= (
            {METER_SIZE: size} if (size := largest(connections(self.hookups), self.start)) else {}
        )
        offers = list_offers(self.adopted, self.fee_day, self.event, facts)
        labels = {offer.name: _describe_offer(offer) for offer in offers}
        checked = self.add_boxes("fees", "Charge", labels)
        shown = _read_shown(self.carry("shown_fees", json.dumps(labels)))
        checked += [o.name for o in offers if o.is_usual and o.name not in [*shown, *checked]]
        self.has_new_fees = any(shown.get(name) != labels[name] for name in checked)
        return offers

    def _add_debts(self) -> list[OldDebt]:
        debts = list_old_debts(self.person, self.today)
        labels = {
            f"{debt.account.pk} {debt.owed}": f"Move the {dollars(debt.owed)} on account "
            f"{debt.account.number} to this account"
            for debt in debts
            if debt.owed and not debt.obstacle
        }
        self.add_boxes("balances", "Old balance", labels)
        told = " ".join(f"{debt.account.pk}:{debt.owed}:{debt.written_off}" for debt in debts)
        self.has_new_debts = (self.carry("shown_debts", told) or "") != told and bool(debts)
        return debts

    def clean(self) -> None:
        super().clean()
        data, rules = self.cleaned_data, FactRules(self.tariff)
        for box, name in self.fact_boxes.items():
            try:
                data[box] = data.get(box) and rules.parse(name, data[box])
            except ValueError as error:
                self.add_error(box, f"“{data[box]}” {error}.")
        if data.get("services") == []:
            self.add_error("services", "Check at least one.")
        if not self.takes_next and Account.objects.filter(number=data.get("number")).exists():
            self.add_error("number", f"There is already an account {data['number']}.")
        if self.has_new_fees:
            self.add_error(None, "Check the fees and deposits below, and press the button again.")
        if self.has_new_debts:
            self.add_error(None, "Look at what this customer owes, and press the button again.")

    def make_application(self) -> Application:
        """For a valid form."""
        data = self.cleaned_data
        account = Account(
            number="" if self.takes_next else data["number"],
            customer=self.person,
            premises=self.place,
            customer_class=CustomerClass.objects.get(code=data["customer_class"]),
            cycle=self.find_stored("cycle", Cycle.objects) or Cycle(name="Monthly"),
        )
        # What the form has no box for stays as the premises had it.
        facts = {name: value for name, value in self.inherited.items() if name != SERVICES}
        facts |= {name: data[box] for box, name in self.fact_boxes.items()}
        if len(taken := data.get("services", self.service_codes)) < len(self.service_codes):
            facts[SERVICES] = " ".join(taken)
        owed = {str(debt.account.pk): debt.account for debt in self.debts}
        moved = (each.split() for each in data["balances"])
        return Application(
            account,
            self.make_plan(),
            data["occasion"],
            self.is_pending,
            self.reads,
            {name: value for name, value in facts.items() if value},
            data["fees"],
            {owed[pk]: Decimal(amount) for pk, amount in moved},
        )


def _describe_offer(offer: Offer) -> str:
    if offer.amount is None:
        return f"{offer.name}: no amount yet. {offer.fault}"
    return f"{offer.name}: {dollars(offer.amount)}"


def _read_shown(text: str | None) -> dict[str, str]:
    try:
        shown = json.loads(text or "{}")
    except ValueError:
        return {}
    return shown if isinstance(shown, dict) else {}
