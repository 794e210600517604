from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_hookup"),
        ("billing", "0002_online_payments"),
        ("tariffs", "0004_charge_service"),
    ]

    operations = [migrations.RenameField("billmeter", "service", "hookup")]
