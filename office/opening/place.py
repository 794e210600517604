"""The part of the opening form that says where: the premises, its meter and the start."""

import secrets
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import QueryDict

from accounts import known
from accounts.models import Hookup, Meter, PlannedStart, Premises, Utility
from accounts.opening import (
    describe_occupant,
    find_last_read,
    find_occupancy,
    list_left_behind,
    list_shelf_meters,
)
from basics.fields import TypedNumber
from basics.figures import date_text, number_text
from office.opening.live import CustomerForm, address_box, text_box
from tabular import values
from tariffs.fields import clean_size
from tariffs.forms import Day

HERE, SHELF, NEW, NONE = "here", "shelf", "new", "none"
_OF_PREMISES = ("address", "city", "state", "zip", "parcel", "route", "owner_name", "owner_address")
_OF_A_METER = ("size", "unit", "dials", "multiplier", "radio_id")
_SUGGESTED = 20


class PlaceForm(CustomerForm):
    occasion = forms.SlugField(max_length=40, widget=forms.HiddenInput)
    address = text_box("Service address", 200)
    city = text_box("City", 60)
    state = text_box("State", 30)
    zip = text_box("ZIP code", 10)
    parcel = text_box("Parcel", 60)
    route = text_box("Route", 60)
    owner_name = text_box("Owner's name", 150)
    owner_address = address_box("Owner's address")
    day = Day(label="Start date")
    pending = forms.BooleanField(
        label="Service has not started yet",
        required=False,
        help_text="The account is pending: it can pay its deposit, and gets no bill.",
    )

    def __init__(self, data: QueryDict | None, start: dict[str, Any] | None = None) -> None:
        super().__init__(data, start)
        self.today = Utility.current().today()
        if data is None:
            self.typed |= {"occasion": secrets.token_hex(16), "day": self.today.isoformat()}
            self.typed |= Premises.objects.order_by("-pk").values("city", "state").first() or {}
        self.start: date = self.peek("day") or self.today
        self.is_pending = bool(self.peek("pending")) or self.start > self.today
        self.place = self._pick_premises()
        self.occupancy = find_occupancy(self.place, self.start)
        chosen = str(self.place.pk or "")
        # Then what the premises' last account had is filled in.
        self.is_newly_chosen = self.carry("shown_premises", chosen) != chosen and not self.is_bound
        self.hookups = self._pick_meter()
        self.read_boxes = {} if self.is_pending else self._add_reads()

    def _pick_premises(self) -> Premises:
        stored = self.find_stored("premises", Premises.objects)
        if stored and not self.typed.get("address"):
            self.typed["address"] = stored.address
        typed = Premises(**{name: self.peek(name) or "" for name in _OF_PREMISES})
        found = known.find_premises(typed.address)
        if stored and stored not in found and typed.address.lower() in stored.address.lower():
            found.insert(0, stored)
        described = {premises: self._describe(premises) for premises in found}
        chosen: Premises | None = self.pick("premises", "On file", "New premises", described)
        self.has_places = bool(found or self.typed["premises"])
        return chosen or typed

    def _describe(self, premises: Premises) -> str:
        occupancy, place = find_occupancy(premises, self.start), [premises.address, premises.city]
        state = "never served"
        if occupancy.occupant:
            state = f"occupied by {occupancy.occupant.customer}"
        elif occupancy.landlords:
            state = "between tenants"
        elif occupancy.last:
            state = f"vacant since {date_text(occupancy.last.closing_day)}"
        return f"{', '.join(filter(None, place))} ({state})"

    def _pick_meter(self) -> list[Hookup]:
        """Adds the boxes for the kind of meter that is chosen, and gives the hookups to be."""
        last = self.occupancy.last
        there = list_left_behind(last) if last else []
        names = " and ".join(
            f"meter {h.meter}" if h.meter else "a line with no meter" for h in there
        )
        choices = {HERE: f"What is at the premises: {names}"} if there else {}
        if not self.occupancy.present:
            choices |= {SHELF: "A meter from the shelf", NEW: "A new meter", NONE: "No meter"}
        self.fields["meter"] = forms.ChoiceField(
            label="It has", choices=choices, widget=forms.RadioSelect
        )
        if (self.is_newly_chosen and there) or self.typed.get("meter") not in choices:
            self.typed["meter"] = HERE if there else NEW if Meter.objects.exists() else NONE
        self.meter_boxes = list[str]()
        if (kind := self.typed["meter"]) == HERE:
            return there
        if kind == NONE:
            self._add_meter_box("line_size", text_box("Size of the line", 60, "If rates go by it."))
            return [Hookup(line_size=_spell_size(self.peek("line_size")))]
        self._add_meter_box("meter_number", text_box("Meter number", 60))
        number = self.peek("meter_number") or ""
        if kind == SHELF:
            self.fields["meter_number"].widget.attrs["list"] = "shelf"
            self.shelf = list_shelf_meters(self.start).filter(number__icontains=number)[:_SUGGESTED]
            return [Hookup(meter=Meter.objects.filter(number=number).first() or Meter())]
        self._add_new_meter()
        return [Hookup(meter=Meter(number=number, size=_spell_size(self.peek("size"))))]

    def _add_meter_box(self, name: str, field: forms.Field) -> None:
        self.fields[name] = field
        self.meter_boxes.append(name)

    def _add_new_meter(self) -> None:
        has_radios = Meter.objects.exclude(radio_id="").exists()
        usual: Any = Meter.objects.order_by("-pk").values("unit", "dials").first() or {}
        for name, field in forms.fields_for_model(Meter, _OF_A_METER).items():
            if name != "radio_id" or has_radios:
                self._add_meter_box(name, field)
                field.help_text = field.help_text if name == "size" else ""
                self.typed.setdefault(name, usual.get(name, "1" if name == "multiplier" else ""))

    def _add_reads(self) -> dict[str, Meter]:
        meters = [hookup.meter for hookup in self.hookups if hookup.meter]
        boxes = {f"read_{m.pk}" if len(meters) > 1 else "read": m for m in meters}
        for name, meter in boxes.items():
            self.fields[name] = start_read_box(meter, is_named=len(meters) > 1)
        return boxes

    def clean(self) -> None:
        data = self.cleaned_data
        if not (self.known or data.get("name") or "name" in self.errors):
            self.add_error("name", "Type the customer's name.")
        if not (self.place.pk or data.get("address") or "address" in self.errors):
            self.add_error("address", "Type the service address.")
        if (occupant := self.occupancy.occupant) and not self.is_pending:
            self.add_error(None, describe_occupant(occupant))
        if "meter_number" in data:
            self._check_meter(data["meter_number"])
        for name in {"size", "line_size"} & data.keys():
            try:
                data[name] = clean_size(data[name], name)
            except ValidationError as error:
                self.add_error(name, error.messages)
        if data.get("multiplier") is not None and data["multiplier"] <= 0:
            self.add_error("multiplier", "The multiplier must be more than zero.")

    def _check_meter(self, number: str) -> None:
        is_stored = Meter.objects.filter(number=number).exists()
        if not number:
            self.add_error("meter_number", "Type the meter's number.")
        elif not is_stored and (twin := Meter(number=number).find_twin()):
            self.add_error("meter_number", f"Meter {twin} is on file. Type it exactly so.")
        elif is_stored and self.typed["meter"] == NEW:
            self.add_error("meter_number", "It is on file. Choose “A meter from the shelf”.")
        elif not is_stored and self.typed["meter"] == SHELF:
            self.add_error("meter_number", "It is not on file. Check it, or choose “A new meter”.")

    def make_plan(self) -> PlannedStart:
        """For a valid form."""
        data, kind = self.cleaned_data, self.typed["meter"]
        plan = PlannedStart(date=data["day"], takes_over=kind == HERE)
        plan.line_size = data.get("line_size", "")
        if kind in (SHELF, NEW) and (meter := self.hookups[0].meter):
            for name in set(_OF_A_METER) & data.keys():
                setattr(meter, name, data[name])
            plan.meter = meter
        return plan

    @property
    def reads(self) -> dict[str, Decimal]:
        return {meter.number: self.cleaned_data[name] for name, meter in self.read_boxes.items()}


def start_read_box(meter: Meter, *, is_named: bool = True) -> forms.Field:
    last = find_last_read(meter) if meter.pk else None
    return TypedNumber(
        values.amount,
        label=f"Start read of meter {meter}" if is_named else "Start read",
        help_text=f"It read {number_text(last.value)} on {date_text(last.date)}." if last else "",
    )


def _spell_size(text: str | None) -> str:
    try:
        return clean_size(text or "", "size")
    except ValidationError:
        return ""
