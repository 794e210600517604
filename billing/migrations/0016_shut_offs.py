import django.db.models.deletion
from django.db import migrations, models

import basics.fields


class Migration(migrations.Migration):
    dependencies = [("billing", "0015_orders")]

    operations = [
        migrations.AlterModelOptions(
            name="shutoff",
            options={
                "default_permissions": ["view"],
                "ordering": ["-pk"],
                "permissions": [
                    ("approve_shutoff", "Can approve a shut-off"),
                    (
                        "reconnect_shutoff",
                        "Can order a reconnection, and record water as off or on",
                    ),
                ],
                "verbose_name": "shut-off",
            },
        ),
        migrations.AddField(
            model_name="shutoff",
            name="clearance",
            field=models.CharField(
                blank=True,
                choices=[
                    ("paid", "It paid what was required"),
                    ("plan", "It started a payment plan"),
                    ("medical", "It is medically protected"),
                    ("needless", "It no longer had to be shut off"),
                    ("staff", "Staff ordered it"),
                ],
                max_length=10,
                verbose_name="why reconnected",
            ),
        ),
        migrations.AddField(
            model_name="shutoff",
            name="cleared",
            field=models.DateField(null=True, verbose_name="reconnection due on"),
        ),
        migrations.AddField(
            model_name="shutoff",
            name="least_paid",
            field=basics.fields.MoneyField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="shutoff",
            name="off_until",
            field=models.DateField(null=True, verbose_name="water off until"),
        ),
        migrations.AddField(
            model_name="shutoff",
            name="problem",
            field=models.CharField(blank=True, max_length=200),
        ),
        migrations.AddField(
            model_name="shutoff",
            name="times_called_off",
            field=models.PositiveSmallIntegerField(default=0, editable=False),
        ),
        migrations.AddField(
            model_name="shutoff",
            name="turned_off",
            field=models.DateField(null=True, verbose_name="water off on"),
        ),
        migrations.AlterField(
            model_name="shutoff",
            name="notice",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="shut_offs",
                to="billing.notice",
            ),
        ),
        migrations.AddConstraint(
            model_name="shutoff",
            constraint=models.UniqueConstraint(
                condition=models.Q(("off_until", None), ("turned_off__isnull", False)),
                fields=("account",),
                name="off_once",
            ),
        ),
    ]
