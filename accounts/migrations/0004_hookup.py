import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_utility_proposition_218"),
        # These name the model as it was.
        ("billing", "0002_online_payments"),
    ]

    operations = [
        migrations.RenameModel("Service", "Hookup"),
        migrations.AlterField(
            "hookup",
            "account",
            models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="hookups",
                to="accounts.account",
            ),
        ),
        migrations.AlterField(
            "hookup",
            "meter",
            models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="hookups",
                to="accounts.meter",
            ),
        ),
    ]
