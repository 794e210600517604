import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import basics.stored_names


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0011_rehearsal"),
        ("billing", "0014_status"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="OrderKind",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, unique=True)),
                (
                    "task",
                    models.CharField(
                        choices=[
                            ("turn on", "Turns the water on"),
                            ("turn off", "Turns the water off"),
                            ("final read", "Closes the account and issues its final bill"),
                            ("reread", "Saves the read, and settles a held bill"),
                            ("meter change", "Swaps the meter"),
                            ("leak check", "Records a leak check"),
                            ("door hanger", "Records that a door hanger was left"),
                            ("other", "Records the visit"),
                        ],
                        default="other",
                        max_length=20,
                        verbose_name="completing it",
                    ),
                ),
                (
                    "needs_read",
                    models.BooleanField(
                        default=False,
                        help_text="The crew can't complete it without one.",
                        verbose_name="needs a read",
                    ),
                ),
                ("fee", models.CharField(blank=True, max_length=100, verbose_name="fee when done")),
                (
                    "retired",
                    models.BooleanField(
                        default=False, help_text="It is no longer offered. Its orders are kept."
                    ),
                ),
                ("built_in", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "kind of service order",
                "verbose_name_plural": "kinds of service order",
                "ordering": ["retired", "-built_in", "pk"],
                "default_permissions": ["add", "change", "view"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("built_in", True)),
                        fields=("task",),
                        name="one_built_in_kind",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ServiceOrder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("not done", "Could not be done"),
                            ("visited", "For the office to finish"),
                            ("done", "Done"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("season", "For the season"),
                            ("nonpayment", "Nonpayment"),
                            ("start", "Start of service"),
                            ("other", "Repairs or another reason"),
                        ],
                        max_length=10,
                        verbose_name="why",
                    ),
                ),
                ("instructions", models.TextField(blank=True, max_length=1000)),
                ("occasion", models.CharField(editable=False, max_length=100)),
                ("booked_at", models.DateTimeField(auto_now_add=True)),
                ("forwarding_address", models.TextField(blank=True, max_length=300)),
                (
                    "new_name",
                    models.CharField(
                        blank=True, max_length=150, verbose_name="new customer's name"
                    ),
                ),
                (
                    "new_email",
                    models.EmailField(
                        blank=True, max_length=254, verbose_name="new customer's email"
                    ),
                ),
                (
                    "new_phone",
                    models.CharField(
                        blank=True, max_length=40, verbose_name="new customer's phone"
                    ),
                ),
                ("new_mailing_address", models.TextField(blank=True, max_length=300)),
                ("visited", models.DateField(null=True, verbose_name="day of the visit")),
                ("reads", models.JSONField(default=dict)),
                ("new_meter", models.JSONField(default=dict)),
                ("note", models.TextField(blank=True, max_length=1000, verbose_name="crew's note")),
                (
                    "photo",
                    models.FileField(
                        blank=True, editable=False, upload_to=basics.stored_names.UniqueIn("photos")
                    ),
                ),
                ("outcome", models.TextField(blank=True)),
                ("problem", models.TextField(blank=True)),
                ("why_withdrawn", models.CharField(blank=True, max_length=200)),
                ("closed_at", models.DateTimeField(editable=False, null=True)),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="accounts.account",
                    ),
                ),
                (
                    "assigned_to",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "booked_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "kind",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="billing.orderkind",
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.meter",
                    ),
                ),
                (
                    "new_account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.account",
                    ),
                ),
                (
                    "new_customer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.customer",
                    ),
                ),
                (
                    "request",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="billing.request",
                    ),
                ),
                (
                    "shut_off",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="billing.shutoff",
                    ),
                ),
                (
                    "start_request",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="start_orders",
                        to="billing.request",
                    ),
                ),
                (
                    "visited_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "permissions": [
                    ("work_serviceorder", "Can see and complete the day's service orders")
                ],
                "default_permissions": ["add", "change", "view"],
                "indexes": [
                    models.Index(fields=["status", "day"], name="orders_by_status"),
                    models.Index(fields=["closed_at"], name="orders_by_closing"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("account", "occasion"), name="ordered_once")
                ],
            },
        ),
    ]
