from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0013_reconnection")]

    operations = [
        migrations.AddField(
            model_name="note", name="pinned", field=models.BooleanField(default=False)
        ),
        migrations.AddField(
            model_name="note",
            name="occasion",
            field=models.CharField(blank=True, editable=False, max_length=40),
        ),
        migrations.AddConstraint(
            model_name="note",
            constraint=models.UniqueConstraint(
                condition=~models.Q(occasion=""), fields=("account", "occasion"), name="noted_once"
            ),
        ),
    ]
