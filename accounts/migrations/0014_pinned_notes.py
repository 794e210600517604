from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0013_reconnection")]

    operations = [
        migrations.AddField(
            model_name="note", name="pinned", field=models.BooleanField(default=False)
        ),
    ]
