import calendar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models

from basics.fields import ExactField, MoneyField
from tabular.cells import column_name
from tariffs.engine.definitions import Method
from tariffs.engine.units import GALLONS_PER_CCF
from tariffs.engine.volume_rules import Direction
from tariffs.fields import UNIT_CHOICES
from tariffs.models.codes import CustomerClass
from tariffs.models.terms import TermsFields

_MONTHS = list(enumerate(calendar.month_name))[1:]


class Resolution(TermsFields):
    name = models.CharField(
        max_length=100, unique=True, help_text="As bills cite it, such as Resolution 2026-04."
    )
    title = models.CharField(max_length=200, blank=True)
    effective = models.DateField("effective date")
    repealed = models.DateField(
        "no longer applies from",
        null=True,
        blank=True,
        help_text="Only if it ends on a set day. A later resolution replaces it without this.",
    )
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
    rounding_direction = models.CharField(
        "part of a unit is",
        max_length=10,
        blank=True,
        choices=[
            (Direction.CARRY.value, "Carried to a later bill"),
            (Direction.DOWN.value, "Dropped"),
            (Direction.UP.value, "Billed as a whole one"),
            (Direction.NEAREST.value, "Rounded to the nearest"),
        ],
    )
    rounding_to = ExactField("bill in whole units of", null=True, blank=True)
    # If it is not the resolution's own.
    rounding_unit = models.CharField(max_length=4, choices=UNIT_CHOICES, blank=True)
    notes = models.TextField(blank=True)
    adopted_at = models.DateTimeField(null=True, editable=False)
    adopted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, editable=False, related_name="+"
    )

    is_audited = True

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
    name = models.CharField(
        max_length=60, validators=[RegexValidator("[=;]", "Leave out = and ;.", inverse_match=True)]
    )
    month = models.PositiveSmallIntegerField("starts in", choices=_MONTHS)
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
    choices = models.CharField(
        max_length=2000, blank=True, help_text="If it has only a few values: inside; outside"
    )
    contract = models.BooleanField("is a contract term", default=False)
    at_most = models.CharField(
        "may not exceed", max_length=60, blank=True, help_text="The name of another fact."
    )
    on_notice = models.BooleanField(
        "changes on notice",
        default=False,
        help_text="Down from the next January 1, or up by the end of the next year.",
    )
    method = models.CharField(
        "worked out from records as",
        max_length=20,
        blank=True,
        choices=[
            (Method.AVERAGE.value, "The account's average use a month"),
            (Method.PERCENTILE.value, "A percentile of use a month in its class and meter size"),
            (Method.PEAK.value, "The highest day's use in the period"),
            (Method.EARLIER_PEAK.value, "The highest day's use earlier in the year"),
            (Method.YEAR_USE.value, "The year's use, on the year's last bill"),
        ],
    )
    unit = models.CharField(
        max_length=4, choices=UNIT_CHOICES, blank=True, help_text="If it isn't the resolution's."
    )
    first_month = models.PositiveSmallIntegerField(choices=_MONTHS, default=1)
    last_month = models.PositiveSmallIntegerField(choices=_MONTHS, default=12)
    renews = models.PositiveSmallIntegerField(
        "renews in",
        choices=_MONTHS,
        null=True,
        blank=True,
        help_text="When each year's figure starts. If empty, right after the last month.",
    )
    lowest = models.PositiveSmallIntegerField(
        "lowest months only", null=True, blank=True, help_text="3 averages the three lowest."
    )
    percentile = ExactField(null=True, blank=True)
    for_months = models.PositiveSmallIntegerField(
        "stated for this many months",
        default=1,
        blank=True,
        help_text="2 if the rates speak of the use on a two-month bill.",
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

    def clean(self) -> None:
        self.name, self.at_most = column_name(self.name), column_name(self.at_most)
        if ";" not in self.choices:
            self.choices = self.choices.replace(", ", "; ")
        if "=" in self.choices:
            raise ValidationError({"choices": "Put ; between the choices, and no = in any."})


class Transition(models.Model):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="transitions")
    customer_class = models.ForeignKey(CustomerClass, models.PROTECT, related_name="+")
    billed_as = models.ForeignKey(CustomerClass, models.PROTECT, related_name="+")
    customers_before = models.DateField("customers from before")
    metered_by = models.DateField()
    through = models.DateField("lasts through")

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.customer_class} through {self.through}"


class Example(models.Model):
    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="examples")
    customer_class = models.ForeignKey(CustomerClass, models.PROTECT, related_name="+")
    usage = ExactField(null=True, blank=True)
    start = models.DateField("from", null=True, blank=True)
    end = models.DateField("to", null=True, blank=True)
    meter_size = models.CharField(max_length=200, blank=True)
    facts = models.TextField(blank=True)
    services = models.TextField(blank=True)
    sewer_usage = ExactField(null=True, blank=True)
    total = MoneyField("must come to")
    source = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        verbose_name = "worked example"

    def __str__(self) -> str:
        return f"{self.customer_class}: {self.total}"
