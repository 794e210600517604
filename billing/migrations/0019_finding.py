from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("billing", "0018_deposits")]

    operations = [
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(fields=["reference", "id"], name="payment_by_reference"),
        ),
        migrations.AlterModelOptions(
            name="mail",
            options={
                "default_permissions": ["view"],
                "permissions": [
                    ("retry_mail", "Can send an email again"),
                    ("resend_bill", "Can email a copy of a bill"),
                ],
                "verbose_name": "email",
            },
        ),
        migrations.AddField(
            model_name="mail",
            name="resent",
            field=models.ForeignKey(
                null=True, on_delete=models.PROTECT, related_name="resent_mail", to="billing.bill"
            ),
        ),
    ]
