from collections import defaultdict
from datetime import date
from typing import Any

import django.db.models.deletion
from django.db import migrations, models
from django.db.models.functions import Lower

_FACT = "seasonal_shut_off"
_YES, _NO = ("yes", "y", "true"), ("no", "n", "false")


def fill_statuses(apps: Any, editor: Any) -> None:
    """Each account's history comes from its hookups, and from the days that it was shut off."""
    StatusChange = apps.get_model("accounts", "StatusChange")
    opens: dict[int, date] = {}
    closes: dict[int, date] = {}
    hookups = apps.get_model("accounts", "Hookup").objects.order_by()
    for pk, start, end in hookups.values_list("account", "start_date", "end_date"):
        opens[pk] = min(start, opens.get(pk, date.max))
        closes[pk] = max(end or date.max, closes.get(pk, date.min))
    facts = apps.get_model("accounts", "Fact").objects.filter(name=_FACT).exclude(account=None)
    stored = defaultdict(list)
    for fact in facts.order_by("effective"):
        stored[fact.account_id].append(fact)
    StatusChange.objects.bulk_create(
        (
            StatusChange(account_id=pk, status=status, date=day, reason=reason)
            for pk in sorted(opens)
            for status, day, reason in _list_changes(opens[pk], closes[pk], stored.get(pk, []))
        ),
        batch_size=1000,
    )
    # Any other value is the utility's own use of the name, and its rates go on reading that.
    facts.alias(answer=Lower("value")).filter(answer__in=[*_YES, *_NO]).delete()


def _list_changes(opens: date, closes: date, facts: list[Any]) -> list[tuple[str, date, str]]:
    days: dict[date, tuple[bool, str]] = {}
    for fact in facts:
        # A fact replaces the one before it, whatever end that one was given.
        days = {day: each for day, each in days.items() if day < fact.effective}
        note = fact.note or ("From the accounts file" if fact.effective == date.min else "")
        days[fact.effective] = fact.value.lower() in _YES, note
        if fact.until:
            days[fact.until] = False, ""
    changes = [("active", opens, "")]
    for day, (is_off, note) in {max(day, opens): each for day, each in days.items()}.items():
        if day <= closes and is_off != (changes[-1][0] == "seasonal"):
            changes.append(("seasonal" if is_off else "active", day, note))
    return changes if closes == date.max else [*changes, ("closed", closes, "")]


class Migration(migrations.Migration):
    dependencies = [("accounts", "0011_rehearsal")]

    operations = [
        migrations.CreateModel(
            name="Opening",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("occasion", models.CharField(max_length=40, unique=True)),
                (
                    "account",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="opening",
                        to="accounts.account",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PlannedStart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="expected start")),
                (
                    "takes_over",
                    models.BooleanField(
                        default=False, verbose_name="takes over the meters at the premises"
                    ),
                ),
                (
                    "line_size",
                    models.CharField(blank=True, max_length=60, verbose_name="size, if unmetered"),
                ),
                (
                    "account",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="planned_start",
                        to="accounts.account",
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.meter",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Reversion",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "charges_fees",
                    models.BooleanField(
                        default=False,
                        help_text="A deposit is never charged.",
                        verbose_name="charge the landlord the fees for a transfer",
                    ),
                ),
                (
                    "landlord",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversions",
                        to="accounts.customer",
                    ),
                ),
                (
                    "premises",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reversion",
                        to="accounts.premises",
                    ),
                ),
            ],
            options={
                "verbose_name": "service between tenants",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="StatusChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("active", "Active"),
                            ("seasonal", "Off for the season"),
                            ("nonpayment", "Off for nonpayment"),
                            ("closed", "Closed"),
                            ("written_off", "Written off"),
                        ],
                        max_length=12,
                    ),
                ),
                ("date", models.DateField()),
                ("reason", models.CharField(blank=True, max_length=200)),
                (
                    "account",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="status_changes",
                        to="accounts.account",
                    ),
                ),
            ],
            options={
                "ordering": ["date", "pk"],
                "default_permissions": (),
                "indexes": [models.Index(fields=["account", "date"], name="status_by_day")],
            },
        ),
        migrations.RunPython(fill_statuses, migrations.RunPython.noop),
    ]
