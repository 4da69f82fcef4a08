import pytest

from palletwise.runtime.service_names import ServiceName
from tests.servers import Restartable
from tests.web.consoles import WAIT_MS, Console
from tests.web.doors import Web


@pytest.fixture(scope="module")
def web(server):
    """A door to the module's server of racks and lanes."""
    with Web(server.address) as door:
        yield door


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """A server of all four services, with a door as `web`."""
    folder, options = tmp_path_factory.mktemp("data"), {"workers": 1, "planners_ahead": 0}
    with Restartable(folder, list(ServiceName), **options) as server, Web(server.address) as door:
        server.web = door
        yield server


@pytest.fixture
def console_at(chromium):
    from playwright.sync_api import expect

    expect.set_options(timeout=WAIT_MS)
    opened = []

    def open_console(web, **options):
        opened.append(Console(chromium, web.url, **options))
        return opened[-1]

    yield open_console
    for console in opened:
        console.close()
