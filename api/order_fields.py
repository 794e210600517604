"""What is sent and answered about service orders."""

from decimal import Decimal
from typing import Any

from rest_framework import serializers

from accounts.models import Account, Meter, Utility
from api.fields import Day, Number, Parsed, Strict
from billing.models.orders import OrderKind, ServiceOrder, Task
from tabular import values
from tariffs.engine.units import parse_unit

_FOR_CREW = "Left out for a customer."
_FOR_OFFICE = "Left out for a customer, and for a login that only works orders."
_FOR_FINAL_READ = (
    "forwarding_address",
    "new_name",
    "new_email",
    "new_phone",
    "new_mailing_address",
)


def _text(help_text: str, **kwargs: Any) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, help_text=help_text, **kwargs)


class OrderKindSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    task = serializers.ChoiceField(Task.choices, help_text="What completing one does.")
    needs_read = serializers.BooleanField()
    fee = serializers.CharField(allow_blank=True, help_text="The name of a fee that it posts.")
    retired = serializers.BooleanField()


class OrderReadSerializer(Strict):
    meter = serializers.CharField(max_length=60)
    read = Number(help_text="As the register shows it.")


class OrderSerializer(serializers.Serializer[Any]):
    """Its context has `to_do`, the ids that the crew may do now, and `hidden`, fields' names."""

    FOR_OFFICE = ("why_withdrawn", "outcome", "problem")
    FOR_STAFF = (*FOR_OFFICE, "to_do", "instructions", "assigned_to", "reads", "note")

    id = serializers.IntegerField()
    account = serializers.CharField(source="account.number")
    address = serializers.CharField(source="account.premises.address")
    kind = serializers.CharField(source="kind.name")
    task = serializers.ChoiceField(Task.choices)
    cause = serializers.ChoiceField(
        ServiceOrder.Cause.choices, allow_blank=True, help_text="Why the water goes off or on."
    )
    day = Day(help_text="The day that it is booked for.")
    status = serializers.ChoiceField(ServiceOrder.Status.choices)
    meter = serializers.CharField(source="meter.number", allow_null=True, help_text="Else all.")
    visited = Day(allow_null=True, help_text="The day that the crew went.")
    to_do = serializers.BooleanField(
        required=False,
        help_text="Whether the crew may do it now: it is open, its day has come, and a shut-off's "
        f"grounds still stand. {_FOR_CREW}",
    )
    instructions = _text(_FOR_CREW)
    assigned_to = serializers.CharField(
        source="assigned_to.email", required=False, allow_null=True, help_text=_FOR_CREW
    )
    reads = OrderReadSerializer(source="listed_reads", many=True, required=False)
    note = _text(f"The crew's. {_FOR_CREW}")
    outcome = _text(f"What completing it did. {_FOR_OFFICE}")
    problem = _text(f"Why it was not done, or why the office has to finish it. {_FOR_OFFICE}")
    why_withdrawn = _text(_FOR_OFFICE)

    def to_representation(self, instance: Any) -> dict[str, Any]:
        instance.to_do = instance.pk in self.context["to_do"]
        instance.listed_reads = [{"meter": m, "read": read} for m, read in instance.reads.items()]
        shown = super().to_representation(instance)
        return {name: value for name, value in shown.items() if name not in self.context["hidden"]}


class BookingSerializer(Strict):
    account = serializers.CharField(max_length=40)
    kind = serializers.CharField(max_length=60, help_text="The name of one of `order_kinds/`.")
    day = Day()
    cause = _text("For a turn-off: `season` or `other`.", max_length=10)
    meter = serializers.CharField(max_length=60, required=False, help_text="By default, all.")
    instructions = _text("For the crew.", max_length=1000)
    forwarding_address = _text("For a final read: where the final bill goes.", max_length=300)
    new_name = _text("For a final read: who takes the premises over.", max_length=150)
    new_email = serializers.EmailField(required=False, allow_blank=True, max_length=254)
    new_phone = _text("Theirs.", max_length=40)
    new_mailing_address = _text("Theirs.", max_length=300)
    accept_unusual = serializers.BooleanField(
        default=False, help_text="Book it even if one like it is waiting, or its day is far ahead."
    )

    def validate_account(self, number: str) -> Account:
        if (account := Account.objects.filter(number=number).first()) is None:
            raise serializers.ValidationError("There is no account with that number.")
        return account

    def validate_kind(self, name: str) -> OrderKind:
        if (kind := OrderKind.objects.filter(name=name).first()) is None:
            raise serializers.ValidationError("There is no kind of order with that name.")
        return kind

    def validate_meter(self, number: str) -> Meter:
        if (meter := Meter.objects.filter(number=number).first()) is None:
            raise serializers.ValidationError("There is no meter with that number.")
        return meter

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        task, given = attrs["kind"].task, [name for name in _FOR_FINAL_READ if attrs.get(name)]
        if given and task != Task.FINAL_READ:
            raise serializers.ValidationError({given[0]: "Only a final read has this."})
        if any(name.startswith("new_") for name in given) and "new_name" not in given:
            raise serializers.ValidationError({"new_name": "Give the new customer's name too."})
        if attrs.get("cause") and task != Task.TURN_OFF:
            raise serializers.ValidationError({"cause": "Only a turn-off has this."})
        return attrs


class NewMeterSerializer(Strict):
    number = Parsed(values.identifier, max_length=60)
    first_read = Number(required=False, help_text="By default, 0.")
    size = _text("By default, the old meter's.", max_length=60)
    unit = Parsed(parse_unit, required=False, help_text="By default, the old meter's.")
    multiplier = Number(required=False, help_text="By default, 1.")
    dials = serializers.IntegerField(min_value=1, max_value=12, required=False)
    radio_id = _text("If it has one.", max_length=60)


class CompletionSerializer(Strict):
    day = Day(required=False, help_text="The day of the visit. By default, today.")
    reads = serializers.ListField(child=OrderReadSerializer(), max_length=100, default=list)
    note = _text("The crew's.", max_length=1000)
    new_meter = NewMeterSerializer(required=False, help_text="For a meter change.")
    already_done = serializers.BooleanField(
        default=False, help_text="The crew had done it before they learned that it was withdrawn."
    )
    accept_unusual = serializers.BooleanField(
        default=False, help_text="Take a read or a day that was questioned."
    )

    def validate_reads(self, reads: list[dict[str, Any]]) -> dict[str, Decimal]:
        by_meter = {each["meter"]: each["read"] for each in reads}
        if len(by_meter) < len(reads):
            raise serializers.ValidationError("Give one read for each meter.")
        return by_meter

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return {"day": Utility.current().today()} | attrs


class ReasonSerializer(Strict):
    reason = serializers.CharField(max_length=200)
