import datetime

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import accounts.models.customers
import accounts.models.utility
import tariffs.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
    ]

    operations = [
        migrations.CreateModel(
            name="Account",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.CharField(max_length=40, unique=True)),
                (
                    "copy_to",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("owner", "The owner of the premises"),
                            ("occupant", "The tenant, at the service address"),
                        ],
                        max_length=10,
                        verbose_name="copies of bills to",
                    ),
                ),
                (
                    "paper",
                    models.BooleanField(
                        default=False,
                        help_text="Even if the customer has an email address.",
                        verbose_name="statements on paper",
                    ),
                ),
                (
                    "language",
                    models.CharField(
                        choices=[("en", "English"), ("es", "Español")], default="en", max_length=8
                    ),
                ),
                (
                    "link_code",
                    models.CharField(
                        default=accounts.models.customers.new_link_code,
                        editable=False,
                        max_length=9,
                    ),
                ),
                (
                    "billed_through",
                    models.DateField(
                        blank=True,
                        help_text="Where the last bill from your previous system ended.",
                        null=True,
                        verbose_name="billed elsewhere through",
                    ),
                ),
                (
                    "opening_balance",
                    tariffs.fields.MoneyField(
                        default=0, help_text="Owed under your previous system."
                    ),
                ),
                (
                    "opening_due",
                    models.DateField(
                        blank=True,
                        help_text="If empty, with the first bill.",
                        null=True,
                        verbose_name="opening balance due",
                    ),
                ),
                ("billed_to", models.DateField(editable=False, null=True)),
            ],
            options={
                "ordering": ["number"],
                "permissions": [("invite_customer", "Can invite a customer to the portal")],
            },
        ),
        migrations.CreateModel(
            name="Change",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="when"),
                ),
                ("source", models.TextField(verbose_name="through")),
                ("model", models.CharField(max_length=60)),
                ("record_id", models.BigIntegerField(null=True)),
                ("record", models.TextField()),
                ("account_id", models.BigIntegerField(db_index=True, null=True)),
                ("action", models.TextField()),
                ("fields", models.JSONField(default=list)),
            ],
            options={
                "ordering": ["-pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="ColumnMatch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("layout", models.JSONField()),
            ],
            options={
                "verbose_name_plural": "column matches",
                "ordering": ["-pk"],
                "default_permissions": ["view", "delete"],
            },
        ),
        migrations.CreateModel(
            name="Customer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=150)),
                (
                    "email",
                    models.EmailField(
                        blank=True,
                        help_text="With an address, statements go by email.",
                        max_length=254,
                    ),
                ),
                ("phone", models.CharField(blank=True, max_length=40)),
                (
                    "mailing_address",
                    models.TextField(
                        blank=True,
                        help_text="Only if it differs from the service address.",
                        max_length=300,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Cycle",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, unique=True)),
                (
                    "months",
                    models.PositiveSmallIntegerField(
                        default=1,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(12),
                        ],
                        verbose_name="months between reads",
                    ),
                ),
                (
                    "anchor",
                    models.DateField(
                        default=datetime.date(2000, 1, 1), verbose_name="any scheduled read date"
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Fact",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="fact")),
                ("value", models.CharField(max_length=100)),
                ("effective", models.DateField(verbose_name="from")),
                (
                    "until",
                    models.DateField(
                        blank=True, help_text="Empty until another row replaces it.", null=True
                    ),
                ),
                ("notice", models.DateField(blank=True, null=True, verbose_name="notice given")),
                ("note", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "verbose_name": "dated fact",
                "ordering": ["name", "effective"],
            },
        ),
        migrations.CreateModel(
            name="Meter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.CharField(max_length=60, unique=True)),
                (
                    "size",
                    models.CharField(
                        blank=True, help_text='Such as 5/8" or 1-1/2".', max_length=60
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
                        max_length=4,
                    ),
                ),
                (
                    "multiplier",
                    tariffs.fields.ExactField(
                        default=1, help_text="Usage is the difference in reads times this."
                    ),
                ),
                (
                    "dials",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Digits on the register. Needed to tell a rollover from a wrong read.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(12),
                        ],
                    ),
                ),
                (
                    "low_flow",
                    models.BooleanField(
                        default=False,
                        help_text="Its water is billed, but only the high-flow side pays a charge for its size.",
                        verbose_name="low-flow side of a compound meter",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Note",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField(max_length=2000)),
                ("at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "ordering": ["-pk"],
                "default_permissions": ["add"],
            },
        ),
        migrations.CreateModel(
            name="Peak",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                (
                    "mgd",
                    tariffs.fields.ExactField(
                        blank=True, null=True, verbose_name="million gallons"
                    ),
                ),
                (
                    "agreed",
                    models.DateField(
                        blank=True,
                        help_text="Agreed a day or more ahead, it is not charged.",
                        null=True,
                        verbose_name="agreed on",
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "ordering": ["date"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Premises",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("address", models.CharField(max_length=200, verbose_name="service address")),
                ("city", models.CharField(blank=True, max_length=60)),
                ("state", models.CharField(blank=True, max_length=30)),
                ("zip", models.CharField(blank=True, max_length=10, verbose_name="ZIP code")),
                ("parcel", models.CharField(blank=True, max_length=60)),
                ("owner_name", models.CharField(blank=True, max_length=150)),
                ("owner_address", models.TextField(blank=True, max_length=300)),
                ("owner_email", models.EmailField(blank=True, max_length=254)),
                ("route", models.CharField(blank=True, max_length=60)),
                ("route_order", models.PositiveIntegerField(blank=True, null=True)),
            ],
            options={
                "verbose_name_plural": "premises",
            },
        ),
        migrations.CreateModel(
            name="Read",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                (
                    "value",
                    tariffs.fields.ExactField(
                        help_text="As the register shows it, before any multiplier.",
                        verbose_name="read",
                    ),
                ),
                ("estimated", models.BooleanField(default=False)),
                ("time", models.TimeField(editable=False, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Service",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "line_size",
                    models.CharField(blank=True, max_length=60, verbose_name="size, if unmetered"),
                ),
                ("start_date", models.DateField()),
                ("start_read", tariffs.fields.ExactField(blank=True, null=True)),
                ("end_date", models.DateField(blank=True, null=True)),
                ("end_read", tariffs.fields.ExactField(blank=True, null=True)),
            ],
            options={
                "ordering": ["start_date", "pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                ("digest", models.CharField(max_length=128, primary_key=True, serialize=False)),
                ("token_key", models.CharField(db_index=True, max_length=25)),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("expiry", models.DateTimeField(blank=True, null=True)),
                ("name", models.CharField(max_length=60)),
            ],
            options={
                "verbose_name": "API token",
                "ordering": ["-created"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Translation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("english", models.TextField(unique=True)),
                ("spanish", models.TextField(max_length=2500)),
            ],
            options={
                "verbose_name": "Spanish wording",
                "verbose_name_plural": "Spanish wording",
                "default_permissions": ["change", "view"],
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=10)),
                ("name", models.CharField(max_length=255)),
                ("file", models.FileField(upload_to="uploads")),
                ("at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Utility",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(default="Water Utility", max_length=100)),
                (
                    "address",
                    models.TextField(
                        blank=True, help_text="Where payments are mailed.", max_length=300
                    ),
                ),
                ("phone", models.CharField(blank=True, max_length=40)),
                (
                    "email",
                    models.EmailField(
                        blank=True,
                        help_text="Statements are sent from this address.",
                        max_length=254,
                    ),
                ),
                (
                    "logo",
                    models.ImageField(
                        blank=True,
                        help_text="PNG or JPEG.",
                        upload_to="logos",
                        validators=[
                            django.core.validators.FileExtensionValidator(["png", "jpg", "jpeg"]),
                            accounts.models.utility.small_image,
                        ],
                    ),
                ),
                (
                    "color",
                    models.CharField(
                        default="#0d5478",
                        help_text="For the portal, statements and emails.",
                        max_length=7,
                        validators=[accounts.models.utility.dark_color],
                    ),
                ),
                (
                    "staff_second_factor",
                    models.BooleanField(
                        default=False,
                        help_text="Staff must set up an authenticator app before they can use the office.",
                        verbose_name="staff need a second factor",
                    ),
                ),
                (
                    "time_zone",
                    models.CharField(
                        choices=accounts.models.utility.time_zones,
                        default=accounts.models.utility.machine_time_zone,
                        max_length=60,
                    ),
                ),
                (
                    "day_first",
                    models.BooleanField(
                        default=False,
                        help_text="Read 1/6/2026 as June 1.",
                        verbose_name="files put the day first",
                    ),
                ),
                (
                    "due_days",
                    models.PositiveSmallIntegerField(
                        default=21,
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="due in days",
                    ),
                ),
                (
                    "due_day_of_next_month",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="or due on this day of the next month",
                    ),
                ),
                (
                    "late_fee",
                    tariffs.fields.MoneyField(
                        default=0, validators=[django.core.validators.MinValueValidator(0)]
                    ),
                ),
                (
                    "how_to_pay",
                    models.TextField(
                        blank=True, help_text="Shown on statements and the portal.", max_length=300
                    ),
                ),
                (
                    "message",
                    models.TextField(
                        blank=True,
                        help_text="On each new bill, and the portal.",
                        max_length=500,
                        verbose_name="message to customers",
                    ),
                ),
                (
                    "read_window",
                    models.PositiveSmallIntegerField(
                        default=7,
                        help_text="How far a read may be from its scheduled date and still end a period.",
                        validators=[django.core.validators.MaxValueValidator(13)],
                        verbose_name="read window in days",
                    ),
                ),
                (
                    "unusual_factor",
                    models.PositiveSmallIntegerField(
                        default=2,
                        help_text="A bill waits for review when its use a day is over this many times the account's highest of the past year.",
                        validators=[django.core.validators.MinValueValidator(1)],
                        verbose_name="unusual use, times the highest",
                    ),
                ),
                (
                    "collect_daily",
                    models.BooleanField(
                        default=True,
                        help_text="Turn it off while payments are behind, or until old balances are checked.",
                        verbose_name="post late fees and write notices every day",
                    ),
                ),
                (
                    "grace_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="days of grace before the late fee",
                    ),
                ),
                (
                    "reminder_days",
                    models.PositiveSmallIntegerField(
                        default=7,
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="reminder at days overdue",
                    ),
                ),
                (
                    "final_notice_days",
                    models.PositiveSmallIntegerField(
                        default=45,
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="final notice at days overdue",
                    ),
                ),
                (
                    "shut_off_days",
                    models.PositiveSmallIntegerField(
                        default=60,
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="shut-off at days overdue",
                    ),
                ),
                (
                    "notice_business_days",
                    models.PositiveSmallIntegerField(
                        default=7,
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="business days' notice of shut-off",
                    ),
                ),
                (
                    "least_overdue",
                    tariffs.fields.MoneyField(
                        default=0,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="no notice for less than",
                    ),
                ),
                (
                    "notice_text",
                    models.TextField(
                        default="To keep your water on, pay the amount above. You may instead ask us for more time or a payment plan, or dispute the bill. Tell us if losing water would seriously threaten the health of anyone who lives there.",
                        help_text="What your state requires: how to appeal, ask for time, or get help.",
                        max_length=1500,
                        verbose_name="text of a final notice",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "utility",
                "default_permissions": ["change", "view"],
            },
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                (
                    "last_login",
                    models.DateTimeField(blank=True, null=True, verbose_name="last login"),
                ),
                (
                    "is_superuser",
                    models.BooleanField(
                        default=False,
                        help_text="Designates that this user has all permissions without explicitly assigning them.",
                        verbose_name="superuser status",
                    ),
                ),
                ("email", models.EmailField(max_length=254, unique=True)),
                ("name", models.CharField(blank=True, max_length=150)),
                (
                    "is_staff",
                    models.BooleanField(
                        default=False, help_text="Can sign in to the office.", verbose_name="staff"
                    ),
                ),
                (
                    "is_active",
                    models.BooleanField(
                        default=True, help_text="Clear it to stop sign-ins.", verbose_name="active"
                    ),
                ),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
            ],
            options={
                "ordering": ["email"],
            },
        ),
        migrations.CreateModel(
            name="Access",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("leak_alerts", models.BooleanField(default=False)),
                ("high_use_alerts", models.BooleanField(default=False)),
                ("use_limit", tariffs.fields.ExactField(blank=True, null=True)),
                ("limit_unit", models.CharField(blank=True, max_length=4)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="access",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "portal login",
                "default_permissions": (),
            },
        ),
    ]
