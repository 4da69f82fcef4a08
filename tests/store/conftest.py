"""The store's tests run on both databases."""

import pytest

from tests.servers import Restartable


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def server(request, tmp_path_factory):
    store = tmp_path_factory.mktemp("data")
    if request.param == "postgres":
        store = request.getfixturevalue("postgres").new_database()
    with Restartable(store, ["racks"], metrics_port=None) as server:
        yield server


@pytest.fixture
def own_server(store):
    with Restartable(store, ["racks"], metrics_port=None) as server:
        yield server
