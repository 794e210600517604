import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.db.models import Exists, OuterRef
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from accounts.imports.reads import import_reads
from accounts.models import Hookup, Read
from api.access import Scoped
from api.fields import Day, Number, Parsed, Strict, day_filter
from tabular.reader import RowsError
from tabular.writer import write_csv
from tariffs.engine.units import parse_unit

MOST_READS = 10_000


class ReadSerializer(serializers.Serializer[Any]):
    meter = serializers.CharField(source="meter.number")
    date = Day()
    time = serializers.TimeField(allow_null=True)
    read = Number(source="value")
    unit = serializers.CharField(source="meter.unit")
    estimated = serializers.BooleanField()


class NewReadSerializer(Strict):
    meter = serializers.CharField(max_length=60)
    date = Day()
    time = serializers.TimeField(
        required=False,
        allow_null=True,
        # By default an offset would be accepted, and then ignored.
        input_formats=["%H:%M:%S", "%H:%M", "%H:%M:%S.%f"],
        help_text="Local time with no offset, from a meter that reports by itself. "
        "A day's last read is kept.",
    )
    read = Number(help_text="As the register shows it.")
    unit = Parsed(parse_unit, required=False, help_text="By default, the meter's.")
    estimated = serializers.BooleanField(default=False)


class UploadSerializer(Strict):
    reads = serializers.ListField(child=NewReadSerializer(), min_length=1, max_length=MOST_READS)

    def to_internal_value(self, data: Any) -> Any:
        # DRF would check every read before it counts them.
        reads = data.get("reads") if isinstance(data, dict) else None
        if isinstance(reads, list) and len(reads) > MOST_READS:
            raise serializers.ValidationError(
                {"reads": [f"Send at most {MOST_READS:,} at a time."]}
            )
        return super().to_internal_value(data)


class OutcomeSerializer(serializers.Serializer[Any]):
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    warnings = serializers.ListField(child=serializers.CharField())


class _Filter(filters.FilterSet):  # type: ignore[misc]
    meter = filters.CharFilter("meter__number")
    since = day_filter("date", "gte", "On or after this day.")
    until = day_filter("date", "lt", "Before this day.")


class Reads(Scoped, ListModelMixin, GenericViewSet[Read]):
    """One read a meter a day. A customer gets those between their first read and their last."""

    to_read, to_write = ["accounts.view_read"], ["accounts.add_read", "accounts.change_read"]
    serializer_class = ReadSerializer
    filterset_class = _Filter
    queryset = Read.objects.select_related("meter").order_by("meter_id", "date")

    def own(self, records: Any, accounts: Any) -> Any:
        # A read on the day of a move may hold the other occupant's water.
        hookups = Hookup.objects.filter(account__in=accounts)
        during = hookups.filter(meter=OuterRef("meter"), start_date__lt=OuterRef("date"))
        during = during.exclude(end_date__lte=OuterRef("date"))
        return records.filter(Exists(during), meter__in=hookups.values("meter"))

    @extend_schema(request=UploadSerializer, responses={200: OutcomeSerializer})
    def create(self, request: Request) -> Response:
        """Saves all the reads or none, as `import_reads` does. The same again changes nothing."""
        upload = UploadSerializer(data=request.data)
        upload.is_valid(raise_exception=True)
        with TemporaryDirectory() as folder:
            with (path := Path(folder) / "reads sent to the API").open(
                "w", encoding="utf-8"
            ) as file:
                rows = map(_row, upload.validated_data["reads"])
                write_csv(file, ["meter", "date", "read", "unit", "estimated"], rows)
            try:
                outcome = import_reads(path, midnight_is_a_time=True)
            except RowsError as error:
                raise serializers.ValidationError(_by_index(error)) from None
        return Response(OutcomeSerializer(outcome).data)


def _row(read: dict[str, Any]) -> list[Any]:
    when = f"{read['date']} {read['time']:%H:%M:%S}" if read.get("time") else read["date"]
    estimated = "yes" if read["estimated"] else "no"
    return [" ".join(read["meter"].split()), when, read["read"], read.get("unit"), estimated]


def _by_index(error: RowsError) -> dict[str, str]:
    """The first read is on row 2."""
    faults = {}
    for number, text in error.faults:
        _, column, message = re.split(r"^row \d+(?:, column (\w+):)? ", text)
        message = re.sub(r"from row (\d+)", lambda row: f"from reads.{int(row[1]) - 2}", message)
        faults[f"reads.{number - 2}.{column or ''}".rstrip(".")] = f"{message}."
    return faults
