from django.db import migrations, models


def fill_dishonors(apps, schema_editor):
    """A returned check was known only by its fee, and a debit by its status."""
    fees = apps.get_model("billing", "Fee").objects.filter(occasion__regex="^payment [0-9]+$")
    ids = [int(occasion.split()[1]) for occasion in fees.values_list("occasion", flat=True)]
    reversals = apps.get_model("billing", "Entry").objects.filter(kind="reversal")
    returned = reversals.filter(
        models.Q(payment__in=ids) | models.Q(payment__debit__status="returned")
    )
    dishonor = apps.get_model("billing", "Dishonor")
    dishonor.objects.bulk_create(
        dishonor(payment_id=payment, date=day)
        for payment, day in returned.values_list("payment").annotate(models.Min("date"))
    )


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
        migrations.CreateModel(
            name="Dishonor",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                (
                    "payment",
                    models.OneToOneField(
                        on_delete=models.PROTECT, related_name="dishonor", to="billing.payment"
                    ),
                ),
            ],
            options={"default_permissions": ()},
        ),
        migrations.RunPython(fill_dishonors, migrations.RunPython.noop),
    ]
