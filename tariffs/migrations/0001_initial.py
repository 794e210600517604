from decimal import Decimal

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import tariffs.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CustomerClass",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "code",
                    models.CharField(
                        help_text="As it is written in files.", max_length=60, unique=True
                    ),
                ),
                ("name", models.CharField(max_length=100)),
            ],
            options={
                "verbose_name_plural": "customer classes",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="PumpZone",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "code",
                    models.CharField(
                        help_text="As it is written in files.", max_length=60, unique=True
                    ),
                ),
                ("name", models.CharField(max_length=100)),
            ],
            options={
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Resolution",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="As bills cite it, such as Resolution 2026-04.",
                        max_length=100,
                        unique=True,
                    ),
                ),
                ("title", models.CharField(blank=True, max_length=200)),
                ("effective", models.DateField(verbose_name="effective date")),
                (
                    "by_bill_date",
                    models.BooleanField(
                        choices=[
                            (
                                False,
                                "Service date: a bill that spans the effective date is prorated",
                            ),
                            (
                                True,
                                "Bill date: the whole bill is at the rates of the day it is issued",
                            ),
                        ],
                        default=False,
                        verbose_name="applies by",
                    ),
                ),
                (
                    "unit",
                    models.CharField(
                        choices=[
                            ("gal", "gallons (gal)"),
                            ("kgal", "thousand gallons (kgal)"),
                            ("MG", "million gallons (MG)"),
                            ("cf", "cubic feet (cf)"),
                            ("ccf", "hundred cubic feet (ccf)"),
                            ("af", "acre-feet (af)"),
                            ("m3", "cubic meters (m3)"),
                        ],
                        help_text="The unit of block limits and usage prices.",
                        max_length=4,
                    ),
                ),
                (
                    "months",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="1 if fixed charges and block limits are stated per month, 2 if per two months.",
                        verbose_name="months in a period",
                    ),
                ),
                ("gallons_per_ccf", tariffs.fields.ExactField(default=Decimal("748.052"))),
                (
                    "due_days",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="due in days"
                    ),
                ),
                (
                    "due_day_of_next_month",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="or due on this day of the next month"
                    ),
                ),
                ("late_fee", tariffs.fields.MoneyField(blank=True, null=True)),
                ("notes", models.TextField(blank=True)),
                ("adopted_at", models.DateTimeField(editable=False, null=True)),
                (
                    "adopted_by",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-effective", "-pk"],
                "permissions": [("adopt_resolution", "Can adopt a resolution")],
            },
        ),
        migrations.CreateModel(
            name="Schedule",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "step_date",
                    models.DateField(
                        blank=True,
                        help_text="Only for a step that starts after the resolution does.",
                        null=True,
                        verbose_name="later effective date",
                    ),
                ),
                (
                    "customer_class",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="tariffs.customerclass",
                    ),
                ),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="schedules",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(help_text="As it appears on bills.", max_length=100)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fixed", "Fixed amount"),
                            ("usage", "Usage, at one price or in blocks"),
                            ("threshold", "Flat fee when usage is above a threshold"),
                            ("percent", "Percentage of other charges"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "position",
                    models.PositiveSmallIntegerField(help_text="Charges are billed in this order."),
                ),
                (
                    "per",
                    models.CharField(blank=True, max_length=60, verbose_name="charged for each"),
                ),
                (
                    "limits_per",
                    models.CharField(blank=True, max_length=60, verbose_name="limits are for each"),
                ),
                (
                    "unit",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("gal", "gallons (gal)"),
                            ("kgal", "thousand gallons (kgal)"),
                            ("MG", "million gallons (MG)"),
                            ("cf", "cubic feet (cf)"),
                            ("ccf", "hundred cubic feet (ccf)"),
                            ("af", "acre-feet (af)"),
                            ("m3", "cubic meters (m3)"),
                        ],
                        help_text="Only if it differs from the resolution's unit.",
                        max_length=4,
                        verbose_name="prices are per",
                    ),
                ),
                (
                    "above",
                    tariffs.fields.ExactField(
                        blank=True,
                        help_text="In the resolution's unit.",
                        null=True,
                        verbose_name="applies above",
                    ),
                ),
                (
                    "tax",
                    models.BooleanField(
                        default=False,
                        help_text="Booked apart from revenue.",
                        verbose_name="is a tax",
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        blank=True, help_text="The section that sets it.", max_length=200
                    ),
                ),
                (
                    "of",
                    models.ManyToManyField(
                        blank=True,
                        help_text="With none chosen, it is a percentage of all the charges before it.",
                        to="tariffs.charge",
                        verbose_name="percentage of",
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="charges",
                        to="tariffs.schedule",
                    ),
                ),
            ],
            options={
                "ordering": ["position", "pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Season",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60)),
                (
                    "month",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (1, "January"),
                            (2, "February"),
                            (3, "March"),
                            (4, "April"),
                            (5, "May"),
                            (6, "June"),
                            (7, "July"),
                            (8, "August"),
                            (9, "September"),
                            (10, "October"),
                            (11, "November"),
                            (12, "December"),
                        ],
                        verbose_name="starts in",
                    ),
                ),
                ("day", models.PositiveSmallIntegerField(default=1, verbose_name="on day")),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="seasons",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "ordering": ["month", "day"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Rate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("meter_size", models.CharField(blank=True, max_length=60)),
                (
                    "other_facts",
                    models.CharField(
                        blank=True,
                        help_text="Such as: city_limits = inside; sewer = yes",
                        max_length=1000,
                    ),
                ),
                (
                    "up_to",
                    tariffs.fields.ExactField(
                        blank=True, help_text="The top of a block. Empty for the last.", null=True
                    ),
                ),
                (
                    "price",
                    tariffs.fields.ExactField(
                        help_text="Dollars, with every digit. For a percentage, the percent."
                    ),
                ),
                (
                    "charge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="rates",
                        to="tariffs.charge",
                    ),
                ),
                (
                    "zone",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.pumpzone",
                        verbose_name="pump zone",
                    ),
                ),
                (
                    "season",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="tariffs.season",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="FactDefinition",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        help_text="As in files, such as dwelling_units.", max_length=60
                    ),
                ),
                (
                    "label",
                    models.CharField(
                        help_text="As on bills, such as dwelling units.", max_length=100
                    ),
                ),
                (
                    "default",
                    models.CharField(
                        blank=True,
                        help_text="Without one, an account that lacks the fact is held.",
                        max_length=100,
                    ),
                ),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="facts",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "verbose_name": "fact that rates depend on",
                "verbose_name_plural": "facts that rates depend on",
                "ordering": ["name"],
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("resolution", "name"), name="fact_named_once")
                ],
            },
        ),
    ]
