import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import basics.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_hookup"),
        ("billing", "0002_online_payments"),
        ("tariffs", "0004_charge_service"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        # The columns stay as they are. SQLite would copy a whole table for each.
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.AlterField(
                    model_name="bill",
                    name="comparison",
                    field=basics.fields.PhraseField(blank=True),
                ),
                migrations.AlterField(
                    model_name="bill",
                    name="correction",
                    field=basics.fields.PhraseField(blank=True),
                ),
                migrations.AlterField(
                    model_name="bill",
                    name="plan_note",
                    field=basics.fields.PhraseField(blank=True),
                ),
                migrations.AlterField(
                    model_name="bill",
                    name="unusual",
                    field=basics.fields.PhraseField(blank=True),
                ),
                migrations.AlterField(
                    model_name="billline",
                    name="description",
                    field=basics.fields.PhraseField(),
                ),
                migrations.AlterField(
                    model_name="billline",
                    name="note",
                    field=basics.fields.PhraseField(),
                ),
                migrations.AlterField(
                    model_name="entry",
                    name="memo",
                    field=basics.fields.PhraseField(blank=True),
                ),
                migrations.AlterField(
                    model_name="hold",
                    name="reason",
                    field=basics.fields.PhraseField(),
                ),
            ]
        ),
        migrations.RemoveConstraint(
            model_name="entry",
            name="bill_posted_once",
        ),
        migrations.RenameField(
            model_name="billmeter",
            old_name="service",
            new_name="hookup",
        ),
        migrations.AddField(
            model_name="bill",
            name="basis",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="billline",
            name="charge_id",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="billline",
            name="resolution_id",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="billline",
            name="service",
            field=models.ForeignKey(
                db_index=False,
                default=1,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="tariffs.service",
            ),
            preserve_default=False,
        ),
        migrations.AddField(
            model_name="entry",
            name="fund",
            field=models.ForeignKey(
                db_index=False,
                default=1,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="tariffs.fund",
            ),
            preserve_default=False,
        ),
        migrations.AddField(
            model_name="entry",
            name="service",
            field=models.ForeignKey(
                db_index=False,
                default=1,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="tariffs.service",
            ),
            preserve_default=False,
        ),
        migrations.AlterField(
            model_name="notice",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="notices",
                to="accounts.account",
            ),
        ),
        migrations.AlterField(
            model_name="request",
            name="bill",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="billing.bill",
            ),
        ),
        migrations.AddConstraint(
            model_name="entry",
            constraint=models.UniqueConstraint(
                fields=("bill", "service", "credit"), name="bill_posted_once"
            ),
        ),
        migrations.CreateModel(
            name="OpenItem",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("installment", models.PositiveSmallIntegerField(default=0)),
                ("origin", models.CharField(max_length=60)),
                ("date", models.DateField()),
                ("amount", basics.fields.MoneyField()),
                ("due", models.DateField()),
                ("unpaid", basics.fields.MoneyField()),
                ("paid_on", models.DateField(null=True)),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="items",
                        to="accounts.account",
                    ),
                ),
                (
                    "bill",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="items",
                        to="billing.bill",
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.entry",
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
                (
                    "plan",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.plan",
                    ),
                ),
                (
                    "service",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.service",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        condition=models.Q(("bill__isnull", False)),
                        fields=["bill"],
                        name="item_by_bill",
                    ),
                    models.Index(fields=["account", "due"], name="item_by_due_date"),
                    models.Index(
                        condition=models.Q(
                            models.Q(("unpaid", 0), _negated=True),
                            models.Q(("amount__gt", 0), ("bill", None)),
                            _connector="OR",
                        ),
                        fields=["account"],
                        name="item_current",
                    ),
                    models.Index(
                        condition=models.Q(("paid_on__gt", models.F("due"))),
                        fields=["account"],
                        name="item_paid_late",
                    ),
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(
                                ("amount__gt", 0),
                                ("unpaid__gte", 0),
                                ("unpaid__lte", models.F("amount")),
                            ),
                            models.Q(
                                ("amount__lt", 0),
                                ("unpaid__gte", models.F("amount")),
                                ("unpaid__lte", 0),
                            ),
                            _connector="OR",
                        ),
                        name="item_not_overpaid",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("amount__lt", 0), ("service__isnull", False), _connector="OR"
                        ),
                        name="charge_has_service",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="FormerDue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("due", models.DateField()),
                ("until", models.DateField()),
                (
                    "charge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.openitem",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Allocation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("amount", basics.fields.MoneyField()),
                ("date", models.DateField()),
                (
                    "charge",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="received",
                        to="billing.openitem",
                    ),
                ),
                (
                    "credit",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="given",
                        to="billing.openitem",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
