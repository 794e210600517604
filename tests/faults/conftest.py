import pytest

from tests.support.city import City


@pytest.fixture
def city(transactional_db, office, monkeypatch):
    monkeypatch.setattr("billing.runs.batches.BATCH_SIZE", 2)
    with City(office) as city:
        city.populate(4)
        yield city
