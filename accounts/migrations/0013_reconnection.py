from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0012_status")]

    operations = [
        migrations.AddField(
            model_name="utility",
            name="reconnection_fee_first",
            field=models.BooleanField(
                default=False,
                help_text="Otherwise it goes on the next bill.",
                verbose_name="the reconnection fee must be paid first",
            ),
        ),
        migrations.AddField(
            model_name="utility",
            name="reconnection_needs",
            field=models.CharField(
                choices=[("past due", "All that is past due"), ("balance", "The whole balance")],
                default="past due",
                max_length=10,
                verbose_name="to be reconnected, an account pays",
            ),
        ),
    ]
