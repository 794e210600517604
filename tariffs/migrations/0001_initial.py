from decimal import Decimal

import django.core.validators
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
                    "repealed",
                    models.DateField(
                        blank=True,
                        help_text="Only if it ends on a set day. A later resolution replaces it without this.",
                        null=True,
                        verbose_name="no longer applies from",
                    ),
                ),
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
            name="Repeal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(auto_now_add=True)),
                ("effective", models.DateField()),
                ("reason", models.CharField(max_length=200)),
                (
                    "by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "resolution",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="repeal",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Example",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("usage", tariffs.fields.ExactField(blank=True, null=True)),
                ("start", models.DateField(blank=True, null=True, verbose_name="from")),
                ("end", models.DateField(blank=True, null=True, verbose_name="to")),
                ("meter_size", models.CharField(blank=True, max_length=200)),
                ("facts", models.TextField(blank=True)),
                ("total", tariffs.fields.MoneyField(verbose_name="must come to")),
                ("source", models.CharField(blank=True, max_length=200)),
                (
                    "customer_class",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.customerclass",
                    ),
                ),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="examples",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "verbose_name": "worked example",
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(auto_now_add=True)),
                ("name", models.CharField(max_length=255)),
                ("file", models.FileField(upload_to="resolutions")),
                (
                    "by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="attachments",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(auto_now_add=True)),
                ("action", models.TextField()),
                ("changes", models.JSONField(default=list)),
                (
                    "by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="revisions",
                        to="tariffs.resolution",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "abstract": False,
                "default_permissions": (),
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
                ("step_date", models.DateField(null=True)),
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
                        max_length=4,
                    ),
                ),
                ("months", models.PositiveSmallIntegerField(null=True)),
                ("volume", models.TextField(blank=True)),
                (
                    "customer_class",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="tariffs.customerclass",
                    ),
                ),
                (
                    "peers",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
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
                ("name", models.CharField(max_length=100)),
                ("kind", models.CharField(max_length=20)),
                ("position", models.PositiveSmallIntegerField()),
                ("only_when", models.TextField(blank=True)),
                ("per", models.CharField(blank=True, max_length=60)),
                ("limits_per", models.CharField(blank=True, max_length=60)),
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
                        max_length=4,
                    ),
                ),
                ("above", models.TextField(blank=True)),
                ("of", models.JSONField(default=list)),
                ("from_block", models.PositiveSmallIntegerField(null=True)),
                ("follows_charge", models.CharField(blank=True, max_length=100)),
                ("follows_when", models.TextField(blank=True)),
                ("events", models.JSONField(default=list)),
                ("tax", models.BooleanField(default=False)),
                ("source", models.CharField(blank=True, max_length=200)),
                ("illustrative", models.BooleanField(default=False)),
                (
                    "follows_class",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.customerclass",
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
                (
                    "name",
                    models.CharField(
                        max_length=60,
                        validators=[
                            django.core.validators.RegexValidator(
                                "[=;]", "Leave out = and ;.", inverse_match=True
                            )
                        ],
                    ),
                ),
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
                ("other_facts", models.TextField(blank=True)),
                ("up_to", models.TextField(blank=True)),
                ("price", models.TextField()),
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
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.pumpzone",
                    ),
                ),
                (
                    "season",
                    models.ForeignKey(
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
            name="Transition",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("customers_before", models.DateField(verbose_name="customers from before")),
                ("metered_by", models.DateField()),
                ("through", models.DateField(verbose_name="lasts through")),
                (
                    "billed_as",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.customerclass",
                    ),
                ),
                (
                    "customer_class",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.customerclass",
                    ),
                ),
                (
                    "resolution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="transitions",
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
                    "choices",
                    models.CharField(
                        blank=True,
                        help_text="If it has only a few values: inside; outside",
                        max_length=2000,
                    ),
                ),
                ("contract", models.BooleanField(default=False, verbose_name="is a contract term")),
                (
                    "at_most",
                    models.CharField(
                        blank=True,
                        help_text="The name of another fact.",
                        max_length=60,
                        verbose_name="may not exceed",
                    ),
                ),
                (
                    "on_notice",
                    models.BooleanField(
                        default=False,
                        help_text="Down from the next January 1, or up by the end of the next year.",
                        verbose_name="changes on notice",
                    ),
                ),
                (
                    "method",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("average", "The account's average use a month"),
                            (
                                "percentile",
                                "A percentile of use a month in its class and meter size",
                            ),
                            ("peak", "The highest day's use in the period"),
                            ("earlier peak", "The highest day's use earlier in the year"),
                            ("use in the year", "The year's use, on the year's last bill"),
                        ],
                        max_length=20,
                        verbose_name="worked out from records as",
                    ),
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
                        help_text="If it isn't the resolution's.",
                        max_length=4,
                    ),
                ),
                (
                    "first_month",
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
                        default=1,
                    ),
                ),
                (
                    "last_month",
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
                        default=12,
                    ),
                ),
                (
                    "renews",
                    models.PositiveSmallIntegerField(
                        blank=True,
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
                        help_text="When each year's figure starts. If empty, right after the last month.",
                        null=True,
                        verbose_name="renews in",
                    ),
                ),
                (
                    "lowest",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="3 averages the three lowest.",
                        null=True,
                        verbose_name="lowest months only",
                    ),
                ),
                ("percentile", tariffs.fields.ExactField(blank=True, null=True)),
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
