import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0003_water")]

    operations = [
        migrations.AddField(
            "charge",
            "service",
            models.ForeignKey(
                default=1,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="charges",
                to="tariffs.service",
            ),
            preserve_default=False,
        )
    ]
