import pytest

from accounts.models import Utility
from basics.prepared import fetch
from tariffs.models import Charge, Rate, Resolution
from tests.support.rates import ROOT


@pytest.mark.postgresql
def test_prepared_queries_give_what_djangos_own_do(office):
    office.run("load_rates", ROOT / "examples/example-falls.yaml", "--adopt")
    ids = [*Resolution.objects.values_list("pk", flat=True), 999]

    def fields(rows):
        return [repr({**vars(row), "_state": vars(row._state)}) for row in rows]

    for model, lookup, keys in [
        (Utility, "pk", [1]),
        (Resolution, "pk", ids),
        (Charge, "schedule__resolution", ids),
        (Rate, "charge__schedule__resolution", ids),
    ]:
        expected = fields(model.objects.filter(**{f"{lookup}__in": keys}))
        assert fields(fetch(model, lookup, keys)) == expected != []
    assert fetch(Rate, "pk", []) == []
