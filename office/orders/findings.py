"""The form for what was found on a visit. The crew's phone and the office share it."""

from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpRequest

from accounts.models import Meter
from basics.fields import TypedNumber
from billing.fieldwork.findings import METER_FIELDS, Findings
from billing.models.orders import ServiceOrder, Task
from billing.orders.meters import list_meters
from billing.orders.photos import keep_photo, shrink_photo
from office.admin.base import posted
from tabular import values

_REASONS = [
    "No one home",
    "Locked gate or blocked meter",
    "Dog or other danger",
    "Could not find the meter",
    "Broken meter or valve",
    "Customer refused",
    "Another reason",
]


class _NewMeterForm(forms.ModelForm):  # type: ignore[type-arg]
    first_read = TypedNumber(values.amount, label="Its first read", initial=0)
    field_order = ["number", "first_read"]

    class Meta:
        model = Meter
        fields = METER_FIELDS
        labels = {"number": "New meter's number"}
        help_texts = {"radio_id": "If the radio stays in the pit, it keeps its ID.", "dials": ""}

    def __init__(self, data: Any, order: ServiceOrder, like: Meter | None) -> None:
        same = {name: getattr(like, name) for name in METER_FIELDS[1:]} if like else {}
        # A meter from the shelf may have served before.
        number = data.get("new-number", "").strip().replace("\0", "") if data else ""
        known = Meter.objects.filter(number=number).first()
        super().__init__(data, instance=known, initial=same | order.new_meter, prefix="new")
        if not Meter.objects.exclude(radio_id="").exists():
            del self.fields["radio_id"]


class FindingsForm(forms.Form):
    """The button `not_done` sends a reason in place of the reads."""

    note = forms.CharField(max_length=1000, required=False, widget=forms.Textarea({"rows": 2}))
    photo = forms.FileField(
        required=False,
        max_length=None,
        widget=forms.FileInput({"accept": "image/*", "capture": "environment"}),
    )
    reason = forms.ChoiceField(
        label="Why not", required=False, choices=[("", "Choose one"), *((r, r) for r in _REASONS)]
    )

    def __init__(self, request: HttpRequest, order: ServiceOrder) -> None:
        data = posted(request)
        super().__init__(data, request.FILES if data is not None else None)
        self.order, self.is_not_done = order, "not_done" in self.data
        self.initial["note"] = order.note
        self.fields["reason"].required = self.is_not_done
        self.meters = {f"read_{meter.pk}": meter for meter in list_meters(order)}
        is_swap, needs_read = order.task == Task.METER_CHANGE, order.needs_read
        for name, meter in self.meters.items():
            label = f"{'Last read of old' if is_swap else 'Read of'} meter {meter}"
            self.fields[name] = TypedNumber(
                values.amount,
                label=label if needs_read else f"{label} (optional)",
                required=needs_read and not self.is_not_done,
                initial=order.read_values.get(meter.number),
            )
            self.fields[name].widget.attrs["autocomplete"] = "off"
        like = next(iter(self.meters.values()), None)
        self.new_meter = _NewMeterForm(data, order, like) if is_swap else None

    @property
    def read_boxes(self) -> list[forms.BoundField]:
        return [self[name] for name in self.meters]

    def clean_photo(self) -> bytes | None:
        upload = self.cleaned_data["photo"]
        return shrink_photo(upload) if upload else None

    def clean(self) -> None:
        data = self.cleaned_data
        if self.is_not_done and data.get("reason") == _REASONS[-1] and not data.get("note"):
            self.add_error("note", "Say what the reason is.")

    def take(self) -> bool:
        """Whether it is valid. Its photo is kept either way, as no browser sends one again."""
        is_valid = self.is_valid()
        if self.is_bound and (photo := self.cleaned_data.get("photo")):
            keep_photo(self.order, photo)
        return is_valid and (self.is_not_done or not self.new_meter or self.new_meter.is_valid())

    @property
    def why_not(self) -> str:
        reason, note = self.cleaned_data["reason"], self.cleaned_data["note"]
        return str(note) if reason == _REASONS[-1] else f"{reason}. {note}".strip()

    @property
    def findings(self) -> Findings:
        data, new = self.cleaned_data, self.new_meter
        return Findings(
            reads={m.number: data[n] for n, m in self.meters.items() if data[n] is not None},
            note=data["note"],
            new_meter=new.instance if new else None,
            first_read=new.cleaned_data["first_read"] if new else Decimal(),
            crew=data.get("crew"),
        )
