import django.db.models.deletion
import django.db.models.expressions
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import accounts.audit
import tariffs.engine.lines
import tariffs.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Collection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="written"),
                ),
                ("done_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "retry_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="next try"
                    ),
                ),
                ("leased_until", models.DateTimeField(default=django.utils.timezone.now)),
                ("holder", models.TextField(blank=True)),
                ("queued_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="failed tries")),
                ("error", models.TextField(blank=True)),
                ("day", models.DateField(unique=True)),
                ("overdue", models.PositiveIntegerField(default=0)),
                ("past_due", tariffs.fields.MoneyField(default=0)),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Letterhead",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField()),
                ("address", models.TextField()),
                ("phone", models.TextField()),
                ("email", models.TextField()),
                ("logo", models.TextField()),
                ("color", models.TextField()),
                ("how_to_pay", models.TextField()),
                ("message", models.TextField()),
                ("portal", models.TextField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="MailPace",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("next_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="written"),
                ),
                ("done_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "retry_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="next try"
                    ),
                ),
                ("leased_until", models.DateTimeField(default=django.utils.timezone.now)),
                ("holder", models.TextField(blank=True)),
                ("queued_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="failed tries")),
                ("error", models.TextField(blank=True)),
                ("day", models.DateField(unique=True)),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Bill",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(null=True, unique=True)),
                ("edition", models.PositiveSmallIntegerField(default=0)),
                ("correction", models.TextField(blank=True)),
                ("start", models.DateField()),
                ("end", models.DateField()),
                ("calendar_end", models.DateField()),
                ("length", models.TextField()),
                ("final", models.BooleanField()),
                ("issued", models.DateField(verbose_name="bill date")),
                ("priced_on", models.DateField()),
                ("due", models.DateField()),
                ("late_fee", tariffs.fields.MoneyField()),
                ("account_number", models.TextField()),
                ("customer_name", models.TextField()),
                ("mailing_address", models.TextField()),
                ("service_address", models.TextField()),
                ("class_code", models.TextField()),
                ("class_name", models.TextField()),
                ("zone", models.TextField(blank=True)),
                ("copy", models.JSONField(default=list)),
                ("language", models.CharField(max_length=8)),
                ("link_code", models.TextField(blank=True)),
                ("usage", tariffs.fields.ExactField(null=True)),
                ("unit", models.CharField(max_length=4)),
                ("gallons_a_day", models.FloatField(null=True)),
                ("chart", models.JSONField()),
                ("previous_balance", tariffs.fields.MoneyField()),
                ("payments", tariffs.fields.MoneyField()),
                ("adjustments", tariffs.fields.MoneyField()),
                ("adjustment_items", models.JSONField(default=list)),
                ("fees", tariffs.fields.MoneyField()),
                ("fee_items", models.JSONField(default=list)),
                ("total", tariffs.fields.MoneyField(verbose_name="new charges")),
                ("amount_due", tariffs.fields.MoneyField()),
                ("deferred", tariffs.fields.MoneyField(default=0)),
                ("past_due", tariffs.fields.MoneyField(default=0)),
                ("plan_note", models.TextField(blank=True)),
                ("comparison", models.TextField(blank=True)),
                ("unusual", models.TextField(blank=True)),
                (
                    "accepted_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bills",
                        to="accounts.account",
                    ),
                ),
                (
                    "cancels",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversal",
                        to="billing.bill",
                    ),
                ),
                (
                    "letterhead",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.letterhead",
                    ),
                ),
            ],
            options={
                "permissions": [
                    ("accept_bill", "Can accept an unusual bill"),
                    ("cancel_bill", "Can cancel a bill"),
                ],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="BillMeter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.TextField()),
                ("size", models.TextField()),
                ("unit", models.TextField()),
                ("multiplier", tariffs.fields.ExactField()),
                ("old_date", models.DateField()),
                ("old_read", tariffs.fields.ExactField()),
                ("old_estimated", models.BooleanField()),
                ("new_date", models.DateField()),
                ("new_read", tariffs.fields.ExactField()),
                ("new_estimated", models.BooleanField()),
                ("usage", tariffs.fields.ExactField()),
                (
                    "bill",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="meters",
                        to="billing.bill",
                    ),
                ),
                (
                    "service",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="billed_reads",
                        to="accounts.service",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Fee",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("daily fee", "daily fee"),
                            ("deposit", "deposit"),
                            ("fee", "fee"),
                        ],
                        max_length=20,
                    ),
                ),
                ("date", models.DateField()),
                ("end", models.DateField(null=True)),
                ("quantity", models.PositiveSmallIntegerField(default=1)),
                ("facts", models.JSONField(default=dict)),
                ("occasion", models.CharField(max_length=100)),
                ("note", models.CharField(blank=True, max_length=200)),
                ("amount", tariffs.fields.MoneyField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fees",
                        to="accounts.account",
                    ),
                ),
                (
                    "charged_by",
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
                "permissions": [("reverse_fee", "Can cancel a fee or refund a deposit")],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="BillLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField()),
                ("end", models.DateField()),
                ("resolution", models.TextField()),
                ("note", models.TextField()),
                ("charge", models.TextField()),
                ("description", models.TextField()),
                ("quantity", tariffs.fields.ExactField()),
                ("unit", models.TextField()),
                ("price", tariffs.fields.ExactField()),
                ("share", models.TextField()),
                ("share_unit", models.TextField()),
                ("amount", tariffs.fields.MoneyField()),
                ("tax", models.BooleanField()),
                ("block", models.PositiveSmallIntegerField()),
                ("room", tariffs.fields.ExactField(null=True)),
                (
                    "bill",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="lines",
                        to="billing.bill",
                    ),
                ),
                (
                    "fee",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="billing.fee",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
            bases=(tariffs.engine.lines.Explained, models.Model),
        ),
        migrations.CreateModel(
            name="LedgerCode",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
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
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "charge",
                    models.CharField(
                        blank=True,
                        help_text="A charge's or fee's name. Empty for all others.",
                        max_length=100,
                    ),
                ),
                ("code", models.CharField(max_length=60)),
            ],
            options={
                "verbose_name": "general-ledger code",
                "ordering": ["book", "charge"],
                "constraints": [
                    models.UniqueConstraint(fields=("book", "charge"), name="one_ledger_code")
                ],
            },
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("reminder", "Reminder"), ("final", "Final notice")], max_length=10
                    ),
                ),
                ("date", models.DateField()),
                ("amount", tariffs.fields.MoneyField(verbose_name="past due")),
                ("first_due", models.DateField(verbose_name="overdue since")),
                ("last_due", models.DateField()),
                ("shut_off_from", models.DateField(null=True)),
                ("account_number", models.TextField()),
                ("service_address", models.TextField()),
                ("addressees", models.JSONField()),
                ("text", models.TextField(blank=True)),
                ("language", models.CharField(max_length=8)),
                ("mailed", models.DateField(null=True, verbose_name="mailed on paper")),
                ("withdrawn", models.BooleanField(default=False)),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="accounts.account",
                    ),
                ),
                (
                    "letterhead",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.letterhead",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "permissions": [("mail_notice", "Can mark a notice as mailed")],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Payment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date received")),
                ("amount", tariffs.fields.MoneyField()),
                (
                    "method",
                    models.CharField(
                        choices=[
                            ("check", "Check"),
                            ("cash", "Cash"),
                            ("bank", "Bank transfer"),
                            ("card", "Card"),
                            ("other", "Other"),
                        ],
                        default="check",
                        max_length=10,
                    ),
                ),
                (
                    "reference",
                    models.CharField(help_text="The check or receipt number.", max_length=60),
                ),
                ("key", models.CharField(blank=True, editable=False, max_length=250)),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payments",
                        to="accounts.account",
                    ),
                ),
            ],
            options={
                "permissions": [("reverse_payment", "Can reverse a payment")],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="Entry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("bill", "Bill"),
                            ("payment", "Payment"),
                            ("reversal", "Payment reversed"),
                            ("opening", "Opening balance"),
                            ("fee", "Fee"),
                            ("fee reversal", "Fee reversed"),
                            ("cancellation", "Bill canceled"),
                            ("late fee", "Late fee"),
                            ("adjustment", "Adjustment"),
                            ("refund", "Refund"),
                            ("write-off", "Write-off"),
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
                        ],
                        max_length=20,
                    ),
                ),
                ("amount", tariffs.fields.MoneyField()),
                ("occasion", models.CharField(blank=True, max_length=100)),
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
                    "about",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sequels",
                        to="billing.bill",
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="accounts.account",
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="billing.bill",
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
                (
                    "undoes",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="undoing",
                        to="billing.entry",
                    ),
                ),
                (
                    "fee",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="billing.fee",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="billing.payment",
                    ),
                ),
            ],
            options={
                "verbose_name": "ledger entry",
                "verbose_name_plural": "ledger entries",
                "permissions": [
                    ("adjust_balance", "Can adjust, refund or write off a balance"),
                    ("view_reports", "Can view reports"),
                ],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="PaymentBatch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date received")),
                ("total", tariffs.fields.MoneyField(verbose_name="control total")),
                ("occasion", models.CharField(editable=False, max_length=40, unique=True)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "payment batches",
                "ordering": ["-pk"],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.AddField(
            model_name="payment",
            name="batch",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="payments",
                to="billing.paymentbatch",
            ),
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateField(verbose_name="agreed on")),
                ("amount", tariffs.fields.MoneyField()),
                ("installments", models.PositiveSmallIntegerField()),
                ("last_entry", models.BigIntegerField(editable=False)),
                ("billed_to", models.DateField(editable=False)),
                ("ended", models.DateField(null=True)),
                ("outcome", models.CharField(blank=True, max_length=200)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plans",
                        to="accounts.account",
                    ),
                ),
            ],
            options={
                "verbose_name": "payment plan",
                "ordering": ["-pk"],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="Protection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("dispute", "In dispute"), ("medical", "Medically protected")],
                        max_length=10,
                    ),
                ),
                ("start", models.DateField(verbose_name="from")),
                ("end", models.DateField(blank=True, null=True, verbose_name="until")),
                ("note", models.CharField(blank=True, max_length=200)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="protections",
                        to="accounts.account",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Request",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("read", "Meter read"),
                            ("question", "Question about a bill"),
                            ("start", "Start service"),
                            ("stop", "Stop service"),
                        ],
                        max_length=10,
                    ),
                ),
                ("at", models.DateTimeField(auto_now_add=True, verbose_name="sent")),
                ("occasion", models.CharField(editable=False, max_length=40)),
                (
                    "language",
                    models.CharField(choices=[("en", "English"), ("es", "Español")], max_length=8),
                ),
                ("read", tariffs.fields.ExactField(null=True)),
                ("date", models.DateField(null=True)),
                ("name", models.CharField(blank=True, max_length=150)),
                ("phone", models.CharField(blank=True, max_length=40)),
                ("service_address", models.TextField(blank=True, max_length=300)),
                ("mailing_address", models.TextField(blank=True, max_length=300)),
                ("message", models.TextField(blank=True, max_length=2000)),
                (
                    "status",
                    models.CharField(
                        choices=[("open", "Received"), ("done", "Done"), ("declined", "Declined")],
                        db_index=True,
                        default="open",
                        max_length=10,
                    ),
                ),
                ("reply", models.TextField(blank=True, max_length=2000)),
                ("answered", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="requests",
                        to="accounts.account",
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.bill",
                    ),
                ),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="requests",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.meter",
                    ),
                ),
            ],
            options={
                "verbose_name": "customer request",
                "ordering": ["-pk"],
                "default_permissions": ["change", "view"],
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "through",
                    models.DateField(
                        help_text="Bills each period whose read is scheduled on or before this day.",
                        verbose_name="bill through",
                    ),
                ),
                ("issued", models.DateField(verbose_name="bill date")),
                (
                    "draft",
                    models.BooleanField(
                        default=False,
                        help_text="Stop for review. A later run issues them.",
                        verbose_name="drafts only",
                    ),
                ),
                (
                    "accept_unusual",
                    models.BooleanField(
                        default=False,
                        help_text="Otherwise they wait as drafts.",
                        verbose_name="issue unusual bills too",
                    ),
                ),
                (
                    "statements",
                    models.CharField(
                        choices=[("now", "Now"), ("later", "Later"), ("request", "On Request")],
                        default="now",
                        editable=False,
                        max_length=10,
                    ),
                ),
                ("purpose", models.CharField(blank=True, editable=False, max_length=200)),
                ("corrects", models.BooleanField(default=False, editable=False)),
                ("started_at", models.DateTimeField(auto_now_add=True)),
                (
                    "cycle",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.cycle",
                    ),
                ),
                (
                    "letterhead",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.letterhead",
                    ),
                ),
                (
                    "started_by",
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
                "verbose_name": "bill run",
                "ordering": ["-pk"],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="PeerFigures",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("question", models.TextField()),
                ("figures", models.JSONField()),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="peer_figures",
                        to="billing.run",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting for a read"),
                            ("held", "Held"),
                            ("unusual", "Unusual"),
                            ("fee", "Billed without a fee"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField()),
                ("current", models.BooleanField(default=True)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="holds",
                        to="accounts.account",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="holds",
                        to="billing.run",
                    ),
                ),
            ],
            options={
                "verbose_name": "held account",
                "ordering": ["kind", "pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.AddField(
            model_name="bill",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="bills", to="billing.run"
            ),
        ),
        migrations.CreateModel(
            name="Batch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="written"),
                ),
                ("done_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "retry_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="next try"
                    ),
                ),
                ("leased_until", models.DateTimeField(default=django.utils.timezone.now)),
                ("holder", models.TextField(blank=True)),
                ("queued_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="failed tries")),
                ("error", models.TextField(blank=True)),
                ("accounts", models.JSONField()),
                ("size", models.PositiveIntegerField()),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="batches",
                        to="billing.run",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ShutOff",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("listed", models.DateField()),
                ("scheduled", models.DateField(null=True, verbose_name="scheduled for")),
                ("ended", models.DateField(null=True, verbose_name="off the list")),
                ("outcome", models.CharField(blank=True, max_length=200)),
                ("declined", models.BooleanField(default=False)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="shut_offs",
                        to="accounts.account",
                    ),
                ),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "notice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="shut_offs",
                        to="billing.notice",
                    ),
                ),
            ],
            options={
                "verbose_name": "shut-off",
                "ordering": ["-pk"],
                "permissions": [("approve_shutoff", "Can approve a shut-off")],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="written"),
                ),
                ("done_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "retry_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="next try"
                    ),
                ),
                ("leased_until", models.DateTimeField(default=django.utils.timezone.now)),
                ("holder", models.TextField(blank=True)),
                ("queued_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="failed tries")),
                ("error", models.TextField(blank=True)),
                ("pdf", models.CharField(blank=True, max_length=200)),
                (
                    "bill",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="statement",
                        to="billing.bill",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Mail",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="written"),
                ),
                ("done_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "retry_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, verbose_name="next try"
                    ),
                ),
                ("leased_until", models.DateTimeField(default=django.utils.timezone.now)),
                ("holder", models.TextField(blank=True)),
                ("queued_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0, verbose_name="failed tries")),
                ("error", models.TextField(blank=True)),
                ("to", models.EmailField(max_length=254)),
                ("subject", models.TextField()),
                ("text", models.TextField()),
                ("html", models.TextField(blank=True)),
                (
                    "message_id",
                    models.CharField(max_length=300, unique=True, verbose_name="Message-ID"),
                ),
                ("refused", models.BooleanField(default=False)),
                ("urgent", models.BooleanField(default=False)),
                (
                    "account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="mail",
                        to="accounts.account",
                    ),
                ),
                (
                    "copy_of",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="copy_mail",
                        to="billing.bill",
                    ),
                ),
                (
                    "notice",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="mail",
                        to="billing.notice",
                    ),
                ),
                (
                    "statement",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="mail",
                        to="billing.statement",
                    ),
                ),
            ],
            options={
                "verbose_name": "email",
                "permissions": [("retry_mail", "Can send an email again")],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Alert",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("high_use", "High Use"), ("leak", "Leak")], max_length=10
                    ),
                ),
                ("start", models.DateField()),
                ("end", models.DateField()),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alerts",
                        to="accounts.account",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("account", "user", "kind", "start"), name="told_once"
                    )
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="fee",
            constraint=models.UniqueConstraint(
                fields=("account", "name", "occasion"), name="fee_charged_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="fee",
            constraint=models.CheckConstraint(
                condition=models.Q(("end", None), ("end__gte", models.F("date")), _connector="OR"),
                name="fee_ends_after_start",
            ),
        ),
        migrations.AddConstraint(
            model_name="notice",
            constraint=models.UniqueConstraint(
                condition=models.Q(("withdrawn", False)),
                fields=("account", "kind", "date", "first_due", "last_due"),
                name="one_notice",
            ),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.CheckConstraint(
                condition=models.Q(("debit", models.F("credit")), _negated=True),
                name="entry_has_two_sides",
            ),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.UniqueConstraint(fields=("bill", "credit"), name="bill_posted_once"),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.UniqueConstraint(
                fields=("payment", "kind"), name="payment_entered_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.UniqueConstraint(fields=("fee", "kind"), name="fee_entered_once"),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.UniqueConstraint(
                condition=models.Q(("occasion", ""), _negated=True),
                fields=("occasion",),
                name="occasion_posted_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.UniqueConstraint(
                fields=("account", "date", "amount", "reference"), name="payment_posted_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.UniqueConstraint(
                condition=models.Q(("key", ""), _negated=True),
                fields=("key",),
                name="key_used_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount__gt", 0)),
                name="payment_is_positive",
                violation_error_message="A payment must be more than zero.",
            ),
        ),
        migrations.AddConstraint(
            model_name="plan",
            constraint=models.UniqueConstraint(
                condition=models.Q(("ended", None)), fields=("account",), name="one_plan"
            ),
        ),
        migrations.AddConstraint(
            model_name="protection",
            constraint=models.CheckConstraint(
                condition=models.Q(("end", None), ("end__gte", models.F("start")), _connector="OR"),
                name="protection_ends_after_start",
                violation_error_message="It can't end before it starts.",
            ),
        ),
        migrations.AddConstraint(
            model_name="request",
            constraint=models.UniqueConstraint(fields=("by", "occasion"), name="requested_once"),
        ),
        migrations.AddIndex(
            model_name="bill",
            index=models.Index(fields=["account", "end"], name="billing_bil_account_9ee147_idx"),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.UniqueConstraint(
                condition=models.Q(("cancels", None)),
                fields=("account", "start", "edition"),
                name="one_bill_a_period",
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(("end__gt", models.F("start"))), name="bill_ends_after_start"
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    (
                        "amount_due",
                        django.db.models.expressions.CombinedExpression(
                            django.db.models.expressions.CombinedExpression(
                                django.db.models.expressions.CombinedExpression(
                                    django.db.models.expressions.CombinedExpression(
                                        models.F("previous_balance"), "-", models.F("payments")
                                    ),
                                    "+",
                                    models.F("adjustments"),
                                ),
                                "+",
                                models.F("fees"),
                            ),
                            "+",
                            models.F("total"),
                        ),
                    )
                ),
                name="bill_adds_up",
            ),
        ),
        migrations.AddConstraint(
            model_name="shutoff",
            constraint=models.UniqueConstraint(
                condition=models.Q(("ended", None)), fields=("account",), name="listed_once"
            ),
        ),
    ]
