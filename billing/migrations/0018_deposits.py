from decimal import Decimal

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import basics.fields


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0017_counter"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="DepositRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(unique=True, verbose_name="from")),
                (
                    "percent",
                    basics.fields.ExactField(
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(25),
                        ],
                        verbose_name="percent a year",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="payment",
            name="for_deposit",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="It pays the deposit ahead of any bill.",
                verbose_name="for the deposit",
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="credit",
            field=models.CharField(
                choices=[
                    ("receivable", "Receivable"),
                    ("revenue", "Revenue"),
                    ("tax", "Tax"),
                    ("cash", "Cash"),
                    ("opening", "Opening"),
                    ("deposits", "Deposits"),
                    ("late fees", "Late Fees"),
                    ("adjustments", "Adjustments"),
                    ("bad debt", "Bad Debt"),
                    ("suspense", "Suspense"),
                    ("transfers", "Transfers"),
                    ("deposit interest", "Interest on deposits"),
                    ("refunds payable", "Refunds payable"),
                    ("sales", "Sales"),
                    ("over or short", "Cash over or short"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="debit",
            field=models.CharField(
                choices=[
                    ("receivable", "Receivable"),
                    ("revenue", "Revenue"),
                    ("tax", "Tax"),
                    ("cash", "Cash"),
                    ("opening", "Opening"),
                    ("deposits", "Deposits"),
                    ("late fees", "Late Fees"),
                    ("adjustments", "Adjustments"),
                    ("bad debt", "Bad Debt"),
                    ("suspense", "Suspense"),
                    ("transfers", "Transfers"),
                    ("deposit interest", "Interest on deposits"),
                    ("refunds payable", "Refunds payable"),
                    ("sales", "Sales"),
                    ("over or short", "Cash over or short"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="entry",
            name="kind",
            field=models.CharField(
                choices=[
                    ("bill", "Bill"),
                    ("payment", "Payment"),
                    ("reversal", "Payment reversed"),
                    ("opening", "Opening balance"),
                    ("fee", "Fee"),
                    ("fee reversal", "Fee reversed"),
                    ("cancellation", "Bill canceled"),
                    ("late fee", "Late fee"),
                    ("interest", "Interest"),
                    ("discount", "Discount"),
                    ("adjustment", "Adjustment"),
                    ("refund", "Refund"),
                    ("write-off", "Write-off"),
                    ("recovery", "Bad debt recovered"),
                    ("transfer", "Balance transfer"),
                    ("deposit interest", "Interest on deposit"),
                    ("refund check", "Refund check"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="journalline",
            name="book",
            field=models.CharField(
                choices=[
                    ("receivable", "Receivable"),
                    ("revenue", "Revenue"),
                    ("tax", "Tax"),
                    ("cash", "Cash"),
                    ("opening", "Opening"),
                    ("deposits", "Deposits"),
                    ("late fees", "Late Fees"),
                    ("adjustments", "Adjustments"),
                    ("bad debt", "Bad Debt"),
                    ("suspense", "Suspense"),
                    ("transfers", "Transfers"),
                    ("deposit interest", "Interest on deposits"),
                    ("refunds payable", "Refunds payable"),
                    ("sales", "Sales"),
                    ("over or short", "Cash over or short"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="ledgercode",
            name="book",
            field=models.CharField(
                choices=[
                    ("receivable", "Receivable"),
                    ("revenue", "Revenue"),
                    ("tax", "Tax"),
                    ("cash", "Cash"),
                    ("opening", "Opening"),
                    ("deposits", "Deposits"),
                    ("late fees", "Late Fees"),
                    ("adjustments", "Adjustments"),
                    ("bad debt", "Bad Debt"),
                    ("suspense", "Suspense"),
                    ("transfers", "Transfers"),
                    ("deposit interest", "Interest on deposits"),
                    ("refunds payable", "Refunds payable"),
                    ("sales", "Sales"),
                    ("over or short", "Cash over or short"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="suspenseentry",
            name="credit",
            field=models.CharField(
                choices=[
                    ("receivable", "Receivable"),
                    ("revenue", "Revenue"),
                    ("tax", "Tax"),
                    ("cash", "Cash"),
                    ("opening", "Opening"),
                    ("deposits", "Deposits"),
                    ("late fees", "Late Fees"),
                    ("adjustments", "Adjustments"),
                    ("bad debt", "Bad Debt"),
                    ("suspense", "Suspense"),
                    ("transfers", "Transfers"),
                    ("deposit interest", "Interest on deposits"),
                    ("refunds payable", "Refunds payable"),
                    ("sales", "Sales"),
                    ("over or short", "Cash over or short"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="suspenseentry",
            name="debit",
            field=models.CharField(
                choices=[
                    ("receivable", "Receivable"),
                    ("revenue", "Revenue"),
                    ("tax", "Tax"),
                    ("cash", "Cash"),
                    ("opening", "Opening"),
                    ("deposits", "Deposits"),
                    ("late fees", "Late Fees"),
                    ("adjustments", "Adjustments"),
                    ("bad debt", "Bad Debt"),
                    ("suspense", "Suspense"),
                    ("transfers", "Transfers"),
                    ("deposit interest", "Interest on deposits"),
                    ("refunds payable", "Refunds payable"),
                    ("sales", "Sales"),
                    ("over or short", "Cash over or short"),
                ],
                max_length=20,
            ),
        ),
        migrations.CreateModel(
            name="DepositPolicy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "crediting",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "Deposits earn no interest"),
                            ("anniversary", "Each year, on the deposit's anniversary"),
                            ("set day", "Each year, on one day for all deposits"),
                            ("at return", "Only when the deposit is returned"),
                        ],
                        max_length=20,
                        verbose_name="credit interest",
                    ),
                ),
                (
                    "crediting_month",
                    models.PositiveSmallIntegerField(default=12, verbose_name="month"),
                ),
                ("crediting_day", models.PositiveSmallIntegerField(default=31, verbose_name="day")),
                (
                    "interest_after_months",
                    models.PositiveSmallIntegerField(
                        default=0,
                        help_text="A deposit returned sooner earns nothing. One held longer earns from the start.",
                        validators=[django.core.validators.MaxValueValidator(120)],
                        verbose_name="months held before interest is owed",
                    ),
                ),
                (
                    "brought_from",
                    models.DateField(
                        blank=True,
                        help_text="The day to which your previous system paid interest. If empty, the day on which each account's last bill from that system ended.",
                        null=True,
                        verbose_name="deposits brought over earn interest from",
                    ),
                ),
                ("crediting_since", models.DateField(editable=False, null=True)),
                (
                    "returning",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "Keep deposits until the account closes"),
                            (
                                "listed",
                                "List the deposits that are earned back, for staff to approve",
                            ),
                            ("automatic", "Return the deposits that are earned back automatically"),
                        ],
                        max_length=20,
                        verbose_name="early refund",
                    ),
                ),
                (
                    "on_time_months",
                    models.PositiveSmallIntegerField(
                        default=12,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(120),
                        ],
                        verbose_name="months of paying on time",
                    ),
                ),
                (
                    "late_allowed",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[django.core.validators.MaxValueValidator(24)],
                        verbose_name="late payments allowed in those months",
                    ),
                ),
                (
                    "least_refund",
                    basics.fields.MoneyField(
                        default=Decimal("0.00"),
                        help_text="A smaller credit on a closed account is held back from the refund file.",
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="least refund by check",
                    ),
                ),
                (
                    "clearing_days",
                    models.PositiveSmallIntegerField(
                        default=14,
                        help_text="A refund is held back this long after a payment that could still be returned.",
                        validators=[django.core.validators.MaxValueValidator(120)],
                        verbose_name="days for a payment to clear",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "deposit policy",
                "default_permissions": ["change", "view"],
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_deposit_policy")
                ],
            },
        ),
        migrations.CreateModel(
            name="DepositReview",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("next_look", models.DateField(null=True)),
                ("is_earned", models.BooleanField(default=False)),
                ("why_kept", models.CharField(blank=True, max_length=200)),
                (
                    "fee",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="review",
                        to="billing.fee",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="RefundFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True)),
                ("date", models.DateField()),
                ("occasion", models.CharField(editable=False, max_length=40, unique=True)),
                (
                    "by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-number"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Refund",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reference", models.CharField(max_length=20, unique=True)),
                ("account_number", models.CharField(max_length=40)),
                ("payee", models.TextField()),
                ("address", models.TextField()),
                ("fund_name", models.TextField()),
                ("ledger_code", models.CharField(blank=True, max_length=60)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="refunds",
                        to="accounts.account",
                    ),
                ),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="refund",
                        to="billing.entry",
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="refunds",
                        to="billing.refundfile",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="DepositCrediting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                (
                    "entry",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="crediting",
                        to="billing.entry",
                    ),
                ),
                (
                    "fee",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="creditings",
                        to="billing.fee",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("fee", "day"), name="credited_once_a_day")
                ],
            },
        ),
    ]
