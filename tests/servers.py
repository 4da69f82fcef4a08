"""Real servers and the real command, for tests."""

import json
import urllib.request
from contextlib import ExitStack, contextmanager

import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from palletwise.cli.main import app
from palletwise.cli.serve import running
from palletwise.client import Refusal, connect


class Restartable(ExitStack):
    """A server in this process, with a client. It keeps its port over a restart."""

    def __init__(self, folder, services):
        super().__init__()
        self.folder, self._services, self._port = folder, services, 0
        self.start()

    def start(self):
        server = running(self._services, self.folder, port=self._port, metrics_port=0)
        self.server = self.enter_context(server)
        self.address = self.server.address
        self._port = int(self.address.rpartition(":")[2])
        self.client = self.enter_context(connect(self.address, retry=False))

    def restart(self):
        self.close()
        self.start()

    def metric(self, name, **labels):
        """The sum of the samples with these labels, as Prometheus would scrape them."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.server.metrics_address}/metrics") as page:
            families = list(text_string_to_metric_families(page.read().decode()))
        samples = [sample for family in families for sample in family.samples]
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )


class Command:
    def __init__(self, environment=None):
        self._runner = CliRunner(env=environment)

    def _invoke(self, words):
        return self._runner.invoke(app, [str(word) for word in words], catch_exceptions=False)

    def text(self, *words):
        result = self._invoke(words)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    def json(self, *words):
        return json.loads(self.text(*words, "--json"))

    def refusal(self, *words):
        result = self._invoke(words)
        assert result.exit_code != 0
        assert result.stdout == ""
        return result.stderr


@contextmanager
def refused(reason, field=None, match=None):
    with pytest.raises(Refusal, match=match) as caught:
        yield caught
    assert caught.value.reason.name == reason
    assert field in (None, caught.value.field)
