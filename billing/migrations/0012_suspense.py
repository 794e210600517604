import django.db.models.deletion
import django.db.models.expressions
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import accounts.audit
import basics.fields


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0011_terms"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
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
                ],
                max_length=20,
            ),
        ),
        migrations.CreateModel(
            name="HeldPayment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "given",
                    models.CharField(blank=True, max_length=60, verbose_name="account as given"),
                ),
                ("name", models.CharField(blank=True, max_length=150, verbose_name="payer")),
                ("date", models.DateField(verbose_name="date received")),
                ("amount", basics.fields.MoneyField()),
                (
                    "method",
                    models.CharField(
                        choices=[
                            ("check", "Check"),
                            ("cash", "Cash"),
                            ("bank", "Bank transfer"),
                            ("card", "Card"),
                            ("other", "Other"),
                            ("debit", "Bank debit"),
                            ("online", "Card, online"),
                        ],
                        default="check",
                        max_length=10,
                    ),
                ),
                ("reference", models.CharField(blank=True, max_length=60)),
                ("repeat", models.PositiveIntegerField(default=1, editable=False)),
            ],
            options={
                "verbose_name": "payment in suspense",
                "verbose_name_plural": "payments in suspense",
                "permissions": [
                    ("apply_heldpayment", "Can apply a payment in suspense"),
                    ("refund_heldpayment", "Can refund or remove a payment in suspense"),
                ],
                "default_permissions": ["view"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("date", "given", "amount", "reference", "repeat"),
                        name="payment_held_once",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("amount__gt", 0)), name="held_payment_is_positive"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="PayerMatch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "given",
                    models.CharField(max_length=60, unique=True, verbose_name="account as given"),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="accounts.account",
                    ),
                ),
            ],
            options={
                "verbose_name": "remembered match",
                "verbose_name_plural": "remembered matches",
                "ordering": ["given"],
                "default_permissions": ["view", "delete"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("given", ""), _negated=True), name="match_has_text"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="SuspenseEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("step", models.PositiveIntegerField()),
                ("date", models.DateField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("received", "Received"),
                            ("applied", "Applied"),
                            ("taken back", "Taken Back"),
                            ("refunded", "Refunded"),
                            ("returned", "Returned by the bank"),
                            ("removed", "Removed as a mistake"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "debit",
                    models.CharField(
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
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "credit",
                    models.CharField(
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
                        ],
                        max_length=20,
                    ),
                ),
                ("amount", basics.fields.MoneyField()),
                ("memo", models.TextField(blank=True)),
                (
                    "source",
                    models.TextField(default=accounts.audit.source, verbose_name="posted through"),
                ),
                (
                    "posted_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.fund",
                    ),
                ),
                (
                    "held",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="billing.heldpayment",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="suspense_entries",
                        to="billing.payment",
                    ),
                ),
                (
                    "posted_by",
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
                "verbose_name_plural": "suspense entries",
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("held", "step"), name="suspense_step_taken_once"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(
                                ("credit", "suspense"),
                                ("debit", "cash"),
                                (
                                    "step",
                                    django.db.models.expressions.CombinedExpression(
                                        django.db.models.expressions.CombinedExpression(
                                            django.db.models.expressions.CombinedExpression(
                                                models.F("step"), "/", models.Value(2)
                                            ),
                                            "*",
                                            models.Value(2),
                                        ),
                                        "+",
                                        models.Value(1),
                                    ),
                                ),
                            ),
                            models.Q(
                                ("credit", "cash"),
                                ("debit", "suspense"),
                                (
                                    "step",
                                    django.db.models.expressions.CombinedExpression(
                                        django.db.models.expressions.CombinedExpression(
                                            models.F("step"), "/", models.Value(2)
                                        ),
                                        "*",
                                        models.Value(2),
                                    ),
                                ),
                            ),
                            _connector="OR",
                        ),
                        name="suspense_comes_and_goes",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="JournalExport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True)),
                ("first", models.DateField()),
                ("last", models.DateField()),
                ("without_openings", models.BooleanField(default=False)),
                ("row_counts", models.JSONField(default=dict)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("why_withdrawn", models.CharField(blank=True, max_length=200)),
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
                "verbose_name": "general-ledger export",
                "ordering": ["-number"],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="JournalLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True)),
                (
                    "book",
                    models.CharField(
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
                        ],
                        max_length=20,
                    ),
                ),
                ("charge", models.TextField(blank=True)),
                ("debit", basics.fields.MoneyField()),
                ("fund_name", models.TextField()),
                ("code", models.TextField(blank=True)),
                ("label", models.TextField()),
                ("is_sent", models.BooleanField(default=True)),
                (
                    "export",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="billing.journalexport",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.fund",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("export", "date", "fund", "book", "charge"),
                        name="journal_line_once",
                    )
                ],
            },
        ),
    ]
