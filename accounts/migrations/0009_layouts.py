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
        migrations.CreateModel(
            name="SavedLayout",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "purpose",
                    models.CharField(
                        choices=[
                            ("accounts", "Accounts, meters, balances or deposits"),
                            ("reads", "Meter reads"),
                            ("payments", "Payments"),
                            ("bills", "The old system's billing register"),
                            ("route", "A route, for a handheld to load"),
                        ],
                        editable=False,
                        max_length=10,
                        verbose_name="for",
                    ),
                ),
                ("text", models.TextField(verbose_name="as YAML")),
            ],
            options={"verbose_name": "layout", "ordering": ["name"]},
        ),
    ]
