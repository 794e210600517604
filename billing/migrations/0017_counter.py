import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import basics.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0012_status"),
        ("billing", "0016_shut_offs"),
        ("tariffs", "0010_removable_services"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Drawer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("opened_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("starting_cash", basics.fields.MoneyField(verbose_name="float")),
                ("occasion", models.CharField(editable=False, max_length=40, unique=True)),
                ("closed_at", models.DateTimeField(null=True)),
                ("counted", basics.fields.MoneyField(null=True)),
                ("pieces", models.JSONField(default=dict)),
                ("missing", models.JSONField(default=list)),
                ("over", basics.fields.MoneyField(null=True)),
                ("note", models.CharField(blank=True, max_length=200)),
                (
                    "cashier",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "closed_by",
                    models.ForeignKey(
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
                    ("view_every_drawer", "Can view every cashier's drawers"),
                    ("close_any_drawer", "Can close another cashier's drawer"),
                ],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="Portion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("amount", basics.fields.MoneyField()),
                (
                    "payment",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="portion",
                        to="billing.payment",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="CounterEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("sale", "Sale"),
                            ("reversal", "Sale reversed"),
                            ("difference", "Over or short"),
                        ],
                        max_length=20,
                    ),
                ),
                ("debit", models.CharField(max_length=20)),
                ("credit", models.CharField(max_length=20)),
                ("amount", basics.fields.MoneyField()),
                ("charge", models.CharField(blank=True, max_length=100)),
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
                    "drawer",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entry",
                        to="billing.drawer",
                    ),
                ),
                (
                    "portion",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="billing.portion",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "counter entries",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Receipt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True)),
                ("date", models.DateField(db_index=True)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("payer", models.CharField(blank=True, max_length=150)),
                ("language", models.CharField(default="en", max_length=8)),
                ("total", basics.fields.MoneyField()),
                ("change", basics.fields.MoneyField()),
                ("occasion", models.CharField(editable=False, max_length=40, unique=True)),
                (
                    "drawer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="receipts",
                        to="billing.drawer",
                    ),
                ),
            ],
            options={
                "ordering": ["-number"],
                "permissions": [("void_receipt", "Can void a receipt")],
                "default_permissions": ["add", "view"],
            },
        ),
        migrations.CreateModel(
            name="ReceiptLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("amount", basics.fields.MoneyField()),
                ("balance", basics.fields.MoneyField(null=True)),
                ("deposit", basics.fields.MoneyField(default=0)),
                ("added", basics.fields.MoneyField(default=0)),
                ("quantity", basics.fields.ExactField(null=True)),
                ("price", basics.fields.ExactField(null=True)),
                ("unit", models.CharField(blank=True, max_length=40)),
                (
                    "account",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.account",
                    ),
                ),
                (
                    "receipt",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="billing.receipt",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="portion",
            name="line",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="portions",
                to="billing.receiptline",
            ),
        ),
        migrations.CreateModel(
            name="SaleItem",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "price",
                    basics.fields.ExactField(
                        blank=True,
                        help_text="In dollars. Leave it empty to type the amount each time.",
                        null=True,
                    ),
                ),
                (
                    "unit",
                    models.CharField(
                        blank=True,
                        help_text="What the price is for, such as 1,000 gallons.",
                        max_length=40,
                    ),
                ),
                (
                    "code",
                    models.CharField(
                        blank=True,
                        help_text="Your accountant's code for this income. With none, it takes the code for Sales.",
                        max_length=60,
                        verbose_name="ledger code",
                    ),
                ),
                (
                    "is_offered",
                    models.BooleanField(default=True, verbose_name="offered at the counter"),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        help_text="For sales from now on.",
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.fund",
                    ),
                ),
            ],
            options={
                "verbose_name": "item for sale",
                "verbose_name_plural": "items for sale",
                "ordering": ["name"],
            },
        ),
        migrations.AddField(
            model_name="receiptline",
            name="item",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="lines",
                to="billing.saleitem",
            ),
        ),
        migrations.CreateModel(
            name="SlipLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("fund_name", models.CharField(max_length=100)),
                ("method", models.CharField(max_length=10)),
                ("is_difference", models.BooleanField(default=False)),
                ("amount", basics.fields.MoneyField()),
                (
                    "drawer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="slip_lines",
                        to="billing.drawer",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Tender",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "method",
                    models.CharField(
                        choices=[("cash", "Cash"), ("check", "Check"), ("card", "Card")],
                        max_length=10,
                    ),
                ),
                ("amount", basics.fields.MoneyField()),
                ("reference", models.CharField(blank=True, max_length=20)),
                (
                    "receipt",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="tenders",
                        to="billing.receipt",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="portion",
            name="tender",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="portions",
                to="billing.tender",
            ),
        ),
        migrations.CreateModel(
            name="TenderReturn",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("reason", models.CharField(max_length=200)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "tender",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bank_return",
                        to="billing.tender",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Void",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("reason", models.CharField(max_length=200)),
                ("is_after_closing", models.BooleanField()),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "receipt",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="void",
                        to="billing.receipt",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddConstraint(
            model_name="drawer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed_at", None)), fields=("cashier",), name="one_open_drawer"
            ),
        ),
        migrations.AddConstraint(
            model_name="drawer",
            constraint=models.CheckConstraint(
                condition=models.Q(("starting_cash__gte", 0)), name="float_not_negative"
            ),
        ),
        migrations.AddConstraint(
            model_name="counterentry",
            constraint=models.UniqueConstraint(
                fields=("portion", "kind"), name="sale_entered_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="counterentry",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("amount__gt", 0), models.Q(("debit", models.F("credit")), _negated=True)
                ),
                name="counter_entry_has_two_sides",
            ),
        ),
        migrations.AddConstraint(
            model_name="receipt",
            constraint=models.CheckConstraint(
                condition=models.Q(("change__gte", 0), ("total__gt", 0)), name="receipt_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="receiptline",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("amount__gt", 0),
                    models.Q(
                        models.Q(("account", None), ("item__isnull", False)),
                        models.Q(("account__isnull", False), ("item", None)),
                        _connector="OR",
                    ),
                ),
                name="line_pays_one_thing",
            ),
        ),
        migrations.AddConstraint(
            model_name="tender",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount__gt", 0)), name="tender_is_positive"
            ),
        ),
    ]
