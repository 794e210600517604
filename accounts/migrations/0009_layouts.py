from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0008_keep_lateness_rule")]

    operations = [
        migrations.AddField(
            model_name="meter",
            name="radio_id",
            field=models.CharField(
                blank=True,
                help_text="If a drive-by reader knows the meter by its radio.",
                max_length=60,
                verbose_name="radio ID",
            ),
        ),
    ]
