"""Adopted rates, and quotes under them. Both are public on the portal, so any login may ask."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet, ReadOnlyModelViewSet

from api.bills import LineSerializer
from api.fields import Day, Money, Number, Parsed, Strict
from tabular.cells import column_name
from tariffs.catalog import adopted_tariff, resolution_of
from tariffs.engine.facts import CLASS, always
from tariffs.engine.formula import amount_text
from tariffs.engine.period import Connection, Period
from tariffs.engine.pricing import price
from tariffs.engine.units import parse_unit
from tariffs.formats.cases import parse_meters, parse_months
from tariffs.models import Resolution


class _Amount(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return amount_text(value)


class BlockSerializer(serializers.Serializer[Any]):
    price = _Amount(help_text="A number, or a formula.")
    up_to = _Amount(allow_null=True)


class RateSerializer(serializers.Serializer[Any]):
    when = serializers.DictField(child=serializers.CharField(), help_text="The facts it is for.")
    blocks = BlockSerializer(many=True)


class ChargeSerializer(serializers.Serializer[Any]):
    """The fields mean what they do in a rate file."""

    name = serializers.CharField()
    kind = serializers.CharField()
    per = serializers.CharField(allow_blank=True)
    limits_per = serializers.CharField(allow_blank=True)
    unit = serializers.CharField(allow_blank=True)
    above = _Amount(allow_null=True)
    of = serializers.SerializerMethodField()
    from_block = serializers.IntegerField(allow_null=True)
    only_when = serializers.DictField(child=serializers.CharField())
    follows_class = serializers.CharField(allow_blank=True)
    follows_charge = serializers.CharField(allow_blank=True)
    follows_when = serializers.DictField(child=serializers.CharField())
    tax = serializers.BooleanField()
    rates = RateSerializer(many=True)

    def get_of(self, charge: Any) -> list[str]:
        return sorted(charge.of)


class ScheduleSerializer(serializers.Serializer[Any]):
    customer_class = serializers.CharField(allow_blank=True, help_text="Empty for the fees.")
    effective = Day()
    unit = serializers.CharField(allow_blank=True, help_text="If not the resolution's.")
    months = serializers.IntegerField(allow_null=True, help_text="If not the resolution's.")
    volume = _Amount(allow_null=True, help_text="Billed in place of the metered usage.")
    charges = ChargeSerializer(many=True)


class SeasonSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    month = serializers.IntegerField()
    day = serializers.IntegerField()


class ResolutionSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    title = serializers.CharField(allow_blank=True)
    effective = Day()
    by_bill_date = serializers.BooleanField()
    unit = serializers.CharField()
    months = serializers.IntegerField(help_text="The period of fixed charges and block limits.")


class ResolutionDetailSerializer(ResolutionSerializer):
    repealed = Day(allow_null=True)
    gallons_per_ccf = Number()
    seasons = SeasonSerializer(many=True)
    schedules = ScheduleSerializer(many=True)


class Rates(ReadOnlyModelViewSet[Resolution]):
    """Adopted resolutions, latest first."""

    to_read: list[str] = []
    serializer_class = ResolutionSerializer
    queryset = Resolution.objects.exclude(adopted_at=None)

    @extend_schema(responses=ResolutionDetailSerializer)
    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        row = self.get_object()
        return Response(ResolutionDetailSerializer(vars(resolution_of(row)) | {"id": row.pk}).data)


class CaseSerializer(Strict):
    """The fields mean what the columns of `quote` do."""

    customer_class = serializers.CharField(max_length=60)
    usage = Number(required=False)
    unit = Parsed(parse_unit, required=False, help_text="By default, that of the rates.")
    meter_size = Parsed(parse_meters, required=False, help_text='Such as `5/8`, or `4" + 4"`.')
    start = Day(required=False)
    end = Day(required=False)
    issued = Day(required=False, help_text="The bill date. By default, `end`.")
    months = Parsed(parse_months, required=False, help_text="Such as `2` or `15/30`.")
    facts = serializers.DictField(child=serializers.CharField(max_length=100), required=False)


class QuoteSerializer(serializers.Serializer[Any]):
    total = Money()
    usage = Number(allow_null=True)
    unit = serializers.CharField(source="resolution.unit")
    lines = LineSerializer(many=True)


class Quotes(GenericViewSet[Any]):
    to_read: list[str] = []
    to_write: list[str] = []

    @extend_schema(request=CaseSerializer, responses={200: QuoteSerializer})
    def create(self, request: Request) -> Response:
        """Prices a case, and saves nothing. With no dates: one period, at the latest rates."""
        case = CaseSerializer(data=request.data)
        case.is_valid(raise_exception=True)
        given = case.validated_data
        facts = {column_name(name): value for name, value in given.get("facts", {}).items()}
        period = Period(
            facts={n: always(v) for n, v in (facts | {CLASS: given["customer_class"]}).items()},
            usage=[(given["usage"], given.get("unit", ""))] if "usage" in given else None,
            connections=given.get("meter_size") or [Connection()],
            **{name: given.get(name) for name in ("start", "end", "issued", "months")},
        )
        return Response(QuoteSerializer(price(adopted_tariff(), period)).data)
