from importlib import import_module
from types import SimpleNamespace

from django.apps import apps

from accounts.models import Read, SavedLayout
from tests.support.office import account


def test_the_releases_column_matches_become_layouts_that_still_read_their_files(office):
    matches = [
        SimpleNamespace(name="Handheld", layout={"No": "meter", "On": "date", "Dial: 1": "read"}),
        SimpleNamespace(name="Handheld", layout={"No": "meter", "On": "date", "#2 Dial": "read"}),
    ]
    stored = SimpleNamespace(objects=SimpleNamespace(order_by=lambda _: matches))
    registry = SimpleNamespace(
        get_model=lambda app, name: stored if name == "ColumnMatch" else apps.get_model(app, name)
    )
    import_module("accounts.migrations.0009_layouts").make_layouts(registry, None)
    assert [each.name for each in SavedLayout.objects.all()] == ["Handheld", "Handheld (2)"]
    office.adopt()
    office.accounts(account("B"))
    # As before, the newest that fits is used.
    office.run("import_reads", office.file("no,on,Dial: 1,#2 Dial\nMB,7/1/2026,11,12\n"))
    assert Read.objects.get().value == 12
