import yaml
from django.db import migrations, models


def make_layouts(apps, schema_editor):
    """Each column match becomes a layout. Their order stays, since the newest is tried first."""
    saved, names = apps.get_model("accounts", "SavedLayout").objects, set()
    for match in apps.get_model("accounts", "ColumnMatch").objects.order_by("pk"):
        name, number = match.name, 1
        while name in names:
            name = f"{match.name[:90]} ({(number := number + 1)})"
        names.add(name)
        columns = {ours: theirs for theirs, ours in match.layout.items()}
        document = {"layout": 1, "for": "reads", "columns": columns}
        text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
        saved.create(name=name, purpose="reads", text=text)
    # Its permissions go with it.
    types = apps.get_model("contenttypes", "ContentType").objects
    types.filter(app_label="accounts", model="columnmatch").delete()


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0008_keep_lateness_rule"),
        ("admin", "0003_logentry_add_action_flag_choices"),
        ("contenttypes", "0002_remove_content_type_name"),
    ]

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
        migrations.RunPython(make_layouts),
        migrations.DeleteModel(name="ColumnMatch"),
    ]
