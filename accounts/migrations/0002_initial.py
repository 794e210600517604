import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("tariffs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="account",
            name="customer_class",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="accounts",
                to="tariffs.customerclass",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="logins",
            field=models.ManyToManyField(
                related_name="accounts", through="accounts.Access", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="access",
            name="account",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="access",
                to="accounts.account",
            ),
        ),
        migrations.AddField(
            model_name="change",
            name="by",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="customer",
            field=models.ForeignKey(
                help_text="A new occupant needs a new account: use Move out or transfer.",
                on_delete=django.db.models.deletion.PROTECT,
                related_name="accounts",
                to="accounts.customer",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="cycle",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="accounts",
                to="accounts.cycle",
            ),
        ),
        migrations.AddField(
            model_name="fact",
            name="account",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="facts",
                to="accounts.account",
            ),
        ),
        migrations.CreateModel(
            name="ContractTerm",
            fields=[],
            options={
                "proxy": True,
                "default_permissions": (),
                "indexes": [],
                "constraints": [],
            },
            bases=("accounts.fact",),
        ),
        migrations.CreateModel(
            name="FireFlow",
            fields=[],
            options={
                "verbose_name": "fire-flow units",
                "verbose_name_plural": "fire-flow units",
                "proxy": True,
                "default_permissions": (),
                "indexes": [],
                "constraints": [],
            },
            bases=("accounts.fact",),
        ),
        migrations.CreateModel(
            name="Override",
            fields=[],
            options={
                "proxy": True,
                "default_permissions": (),
                "indexes": [],
                "constraints": [],
            },
            bases=("accounts.fact",),
        ),
        migrations.CreateModel(
            name="ZonePlacement",
            fields=[],
            options={
                "verbose_name": "pump zone",
                "proxy": True,
                "default_permissions": (),
                "indexes": [],
                "constraints": [],
            },
            bases=("accounts.fact",),
        ),
        migrations.AddField(
            model_name="note",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="notes",
                to="accounts.account",
            ),
        ),
        migrations.AddField(
            model_name="note",
            name="by",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="peak",
            name="account",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="peaks",
                to="accounts.account",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="premises",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="accounts",
                to="accounts.premises",
            ),
        ),
        migrations.AddField(
            model_name="read",
            name="imported",
            field=models.ForeignKey(
                db_index=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.change",
            ),
        ),
        migrations.AddField(
            model_name="read",
            name="meter",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="reads",
                to="accounts.meter",
            ),
        ),
        migrations.AddField(
            model_name="service",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="services",
                to="accounts.account",
            ),
        ),
        migrations.AddField(
            model_name="service",
            name="meter",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="services",
                to="accounts.meter",
            ),
        ),
        migrations.AddField(
            model_name="token",
            name="user",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="auth_token_set",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="by",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddConstraint(
            model_name="utility",
            constraint=models.CheckConstraint(condition=models.Q(("id", 1)), name="one_utility"),
        ),
        migrations.AddConstraint(
            model_name="access",
            constraint=models.UniqueConstraint(fields=("account", "user"), name="linked_once"),
        ),
        migrations.AddIndex(
            model_name="change",
            index=models.Index(fields=["model", "record_id"], name="accounts_ch_model_a93dd1_idx"),
        ),
        migrations.AddConstraint(
            model_name="fact",
            constraint=models.UniqueConstraint(
                fields=("account", "name", "effective"), name="one_fact_a_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="fact",
            constraint=models.UniqueConstraint(
                condition=models.Q(("account", None)),
                fields=("name", "effective"),
                name="one_utility_fact_a_day",
            ),
        ),
        migrations.AddConstraint(
            model_name="fact",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("until", None), ("until__gt", models.F("effective")), _connector="OR"
                ),
                name="fact_ends_after_start",
                violation_error_message="It must end after it starts.",
            ),
        ),
        migrations.AddConstraint(
            model_name="peak",
            constraint=models.UniqueConstraint(fields=("account", "date"), name="one_peak_a_day"),
        ),
        migrations.AddConstraint(
            model_name="read",
            constraint=models.UniqueConstraint(fields=("meter", "date"), name="one_read_a_day"),
        ),
        migrations.AddConstraint(
            model_name="service",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("end_date", None), ("end_date__gt", models.F("start_date")), _connector="OR"
                ),
                name="service_ends_after_start",
                violation_error_message="Service must end after it starts.",
            ),
        ),
    ]
