"""Resolution → schedules → charges → rates, as the tables that staff edit."""

import calendar
from datetime import date

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models

from tabular.reader import column_name
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE, comparable
from tariffs.engine.rates import Kind
from tariffs.engine.units import GALLONS_PER_CCF
from tariffs.fields import UNIT_CHOICES, ExactField, MoneyField, clean_size


class _Coded(models.Model):
    code = models.CharField(max_length=60, unique=True, help_text="As it is written in files.")
    name = models.CharField(max_length=100)

    class Meta:
        abstract = True

    def clean(self) -> None:
        for other in type(self)._default_manager.exclude(pk=self.pk):
            if comparable("", other.code) == comparable("", self.code):
                raise ValidationError({"code": f"{other.name} already has this code."})


class CustomerClass(_Coded):
    class Meta:
        ordering = ["name"]
        verbose_name_plural = "customer classes"

    def __str__(self) -> str:
        return self.name


class PumpZone(_Coded):
    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code}: {self.name}"


class Resolution(models.Model):
    name = models.CharField(
        max_length=100, unique=True, help_text="As bills cite it, such as Resolution 2026-04."
    )
    title = models.CharField(max_length=200, blank=True)
    effective = models.DateField("effective date")
    by_bill_date = models.BooleanField(
        "applies by",
        default=False,
        choices=[
            (False, "Service date: a bill that spans the effective date is prorated"),
            (True, "Bill date: the whole bill is at the rates of the day it is issued"),
        ],
    )
    unit = models.CharField(
        max_length=4, choices=UNIT_CHOICES, help_text="The unit of block limits and usage prices."
    )
    months = models.PositiveSmallIntegerField(
        "months in a period",
        default=1,
        help_text="1 if fixed charges and block limits are stated per month, 2 if per two months.",
    )
    gallons_per_ccf = ExactField(default=GALLONS_PER_CCF)
    due_days = models.PositiveSmallIntegerField("due in days", null=True, blank=True)
    due_day_of_next_month = models.PositiveSmallIntegerField(
        "or due on this day of the next month", null=True, blank=True
    )
    late_fee = MoneyField(null=True, blank=True)
    notes = models.TextField(blank=True)
    adopted_at = models.DateTimeField(null=True, editable=False)
    adopted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, editable=False, related_name="+"
    )

    class Meta:
        ordering = ["-effective", "-pk"]
        permissions = [("adopt_resolution", "Can adopt a resolution")]

    def __str__(self) -> str:
        return self.name

    @property
    def is_draft(self) -> bool:
        return self.adopted_at is None


class Season(models.Model):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="seasons")
    name = models.CharField(max_length=60)
    month = models.PositiveSmallIntegerField(
        "starts in", choices=list(enumerate(calendar.month_name))[1:]
    )
    day = models.PositiveSmallIntegerField("on day", default=1)

    class Meta:
        ordering = ["month", "day"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class FactDefinition(models.Model):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="facts")
    name = models.CharField(max_length=60, help_text="As in files, such as dwelling_units.")
    label = models.CharField(max_length=100, help_text="As on bills, such as dwelling units.")
    default = models.CharField(
        max_length=100, blank=True, help_text="Without one, an account that lacks the fact is held."
    )

    class Meta:
        ordering = ["name"]
        default_permissions = ()
        verbose_name = "fact that rates depend on"
        verbose_name_plural = "facts that rates depend on"
        constraints = [
            models.UniqueConstraint(fields=["resolution", "name"], name="fact_named_once")
        ]

    def __str__(self) -> str:
        return self.label


class Schedule(models.Model):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="schedules")
    customer_class = models.ForeignKey(CustomerClass, models.PROTECT, related_name="schedules")
    step_date = models.DateField(
        "later effective date",
        null=True,
        blank=True,
        help_text="Only for a step that starts after the resolution does.",
    )

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.customer_class} from {self.effective}"

    @property
    def effective(self) -> date:
        return self.step_date or self.resolution.effective


class Charge(models.Model):
    schedule = models.ForeignKey(Schedule, models.CASCADE, related_name="charges")
    name = models.CharField(max_length=100, help_text="As it appears on bills.")
    kind = models.CharField(
        max_length=20,
        choices=[
            (Kind.FIXED.value, "Fixed amount"),
            (Kind.USAGE.value, "Usage, at one price or in blocks"),
            (Kind.THRESHOLD.value, "Flat fee when usage is above a threshold"),
            (Kind.PERCENT.value, "Percentage of other charges"),
        ],
    )
    position = models.PositiveSmallIntegerField(help_text="Charges are billed in this order.")
    per = models.CharField("charged for each", max_length=60, blank=True)
    limits_per = models.CharField("limits are for each", max_length=60, blank=True)
    unit = models.CharField(
        "prices are per",
        max_length=4,
        choices=UNIT_CHOICES,
        blank=True,
        help_text="Only if it differs from the resolution's unit.",
    )
    above = ExactField(
        "applies above", null=True, blank=True, help_text="In the resolution's unit."
    )
    of = models.ManyToManyField(
        "self",
        symmetrical=False,
        blank=True,
        verbose_name="percentage of",
        help_text="With none chosen, it is a percentage of all the charges before it.",
    )
    tax = models.BooleanField("is a tax", default=False, help_text="Booked apart from revenue.")
    source = models.CharField(max_length=200, blank=True, help_text="The section that sets it.")

    class Meta:
        ordering = ["position", "pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class Rate(models.Model):
    """One price. Rows with the same conditions are the blocks of one rate."""

    charge = models.ForeignKey(Charge, models.CASCADE, related_name="rates")
    meter_size = models.CharField(max_length=60, blank=True)
    zone = models.ForeignKey(
        PumpZone, models.PROTECT, null=True, blank=True, verbose_name="pump zone", related_name="+"
    )
    season = models.ForeignKey(Season, models.RESTRICT, null=True, blank=True, related_name="+")
    other_facts = models.CharField(
        max_length=1000, blank=True, help_text="Such as: city_limits = inside; sewer = yes"
    )
    up_to = ExactField(null=True, blank=True, help_text="The top of a block. Empty for the last.")
    price = ExactField(help_text="Dollars, with every digit. For a percentage, the percent.")

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in self.when.items())

    @property
    def when(self) -> dict[str, str]:
        columns = {
            METER_SIZE: self.meter_size,
            ZONE: self.zone.code if self.zone else "",
            SEASON: self.season.name if self.season else "",
        }
        pairs = (part.partition("=") for part in self.other_facts.split(";") if part.strip())
        others = {column_name(name): value.strip() for name, _, value in pairs}
        return {name: value for name, value in columns.items() if value} | others

    def clean(self) -> None:
        self.meter_size = clean_size(self.meter_size, "meter_size")
        parts = [part.split("=") for part in self.other_facts.split(";") if part.strip()]
        if not all(len(part) == 2 and all(map(str.strip, part)) for part in parts):
            raise ValidationError({"other_facts": "Write each as name = value, with ; between."})
