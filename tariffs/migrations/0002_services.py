import django.db.models.deletion
from django.db import migrations, models


def _id():
    return models.BigAutoField(
        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
    )


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Fund",
            fields=[
                ("id", _id()),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "holds_unapplied",
                    models.BooleanField(
                        default=False,
                        help_text="Deposits, and payments until there is something for them to pay.",
                        verbose_name="holds money that is in no service",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
                "default_permissions": ["add", "change", "view"],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("holds_unapplied", True)),
                        fields=("holds_unapplied",),
                        name="one_holding_fund",
                        violation_error_message="Another fund holds it now. Clear its box first.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Service",
            fields=[
                ("id", _id()),
                (
                    "code",
                    models.CharField(
                        help_text="As it is written in files.", max_length=60, unique=True
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "position",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="Within a bill, a payment goes to the lowest first.",
                        verbose_name="payment order",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        help_text="For charges from now on.",
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="services",
                        to="tariffs.fund",
                    ),
                ),
            ],
            options={"ordering": ["position", "pk"], "default_permissions": ["change", "view"]},
        ),
    ]
