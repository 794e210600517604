import django.core.validators
from django.db import migrations, models

import basics.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0009_layouts"),
    ]

    operations = [
        migrations.AddField(
            model_name="account",
            name="opening_deposit",
            field=basics.fields.MoneyField(
                blank=True,
                null=True,
                help_text="Already paid, and held. No bill asks for it.",
                validators=[django.core.validators.MinValueValidator(0)],
                verbose_name="deposit",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="opening_deposit_date",
            field=models.DateField(
                blank=True,
                help_text="If empty, the day that service began.",
                null=True,
                verbose_name="deposit paid on",
            ),
        ),
        migrations.AddField(
            model_name="account",
            name="opening_shares",
            field=models.JSONField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="customer",
            name="number",
            field=models.CharField(
                blank=True,
                help_text="As your previous system had it. Files name the customer by it.",
                max_length=40,
                verbose_name="customer number",
            ),
        ),
        migrations.AddField(
            model_name="hookup",
            name="switched",
            field=models.DateField(editable=False, null=True),
        ),
        migrations.AddConstraint(
            model_name="customer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("number", ""), _negated=True),
                fields=("number",),
                name="one_customer_a_number",
                violation_error_message="Another customer has this number.",
            ),
        ),
    ]
