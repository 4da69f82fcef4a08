"""No request gives INTERNAL or UNKNOWN, hangs, opens a path, or changes state when refused.

The RPCs are all that `serve` offers. FUZZ_EXAMPLES=2000 makes a long run.
"""

import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import grpc
import pytest
from grpc_status import rpc_status
from hypothesis import given, settings
from hypothesis import strategies as st

from palletwise.client import Refusal
from palletwise.design import runner
from palletwise.design import service as design_service
from palletwise.runtime.access import only_reads
from palletwise.runtime.service_names import ServiceName
from palletwise.store.sites import Sites
from tests import rpcs
from tests.fuzz.messages import PATH_MARK, changed, words_in
from tests.fuzz.samples import SAMPLES, SITE
from tests.servers import Restartable

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 5))
# A hang shows as DEADLINE_EXCEEDED, and a value that the database cannot take as UNAVAILABLE.
REFUSALS = {
    *("INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "FAILED_PRECONDITION"),
    *("OUT_OF_RANGE", "RESOURCE_EXHAUSTED"),
}
MALFORMED = b"\xff", b"\x0a\x05ab", b"\x0a\x02\xc3\x28"  # no tag, cut short, not UTF-8


class Subject:
    def __init__(self, server):
        self.server = server
        held = [part for service, _ in server.server._services for part in vars(service).values()]
        self._sites = [part for part in held if isinstance(part, Sites)]

    def state(self):
        """Every site's records in memory, and how far each table has got."""

        def look(site):
            records = {kind: dict(records._by_key) for kind, records in site.kinds.items()}
            return site.name, site.sequence, records

        tables = "journal", "records", "archive", "jobs", "job_bodies"
        counts = ", ".join(f"(SELECT count(*) FROM {table})" for table in tables)
        stored = self._sites[0]._journal._database.look_up(f"SELECT {counts}")
        return stored, [list(sites.survey(look)) for sites in self._sites]

    def send(self, method, *messages):
        """Whether the state has changed."""
        before = self.state()
        call = rpcs.start(self.server.client.channel, method, *messages)
        with suppress(grpc.RpcError):
            for _ in call:
                if method.name.startswith("Watch"):  # which has no end
                    call.cancel()
                    assert self.state() == before
                    return False
        if call.code() != grpc.StatusCode.OK:
            assert call.code().name in REFUSALS, call.details()
            assert Refusal.from_status(rpc_status.from_call(call))
            assert self.state() == before
            return False
        has_changed = self.state() != before
        assert not (has_changed and only_reads(rpcs.path(method)))
        return has_changed

    def fuzz(self, method):
        kind = rpcs.request_type(method)
        prepare = SAMPLES.get(method.containing_service.name, lambda _: [])
        sound = prepare(self.server.client)
        bare = kind(site=SITE) if "site" in method.input_type.fields_by_name else kind()

        @settings(max_examples=EXAMPLES * (3 if method.client_streaming else 1))
        @given(st.data())
        def arbitrary(data):
            own = [request for request in sound if isinstance(request, kind)]
            requests = changed([*own * 5, bare], words_in(sound))
            parts = data.draw(st.sampled_from([1, 1, 1, 2])) if method.client_streaming else 1
            if self.send(method, *(data.draw(requests) for _ in range(parts))):
                sound[:] = prepare(self.server.client)

        for message in (b"", *MALFORMED):
            self.send(method, message)
        if method.client_streaming:
            self.send(method)
        arbitrary()


@contextmanager
def marked_paths_opened():
    opened, listening = [], [True]

    def hear(event, arguments):
        if listening and event.startswith(("open", "os.")) and PATH_MARK in repr(arguments):
            opened.append(arguments)

    sys.addaudithook(hear)  # which cannot be taken away again
    try:
        yield opened
    finally:
        listening.clear()


@pytest.mark.slow
def test_arbitrary_requests(store, monkeypatch, subtests):
    monkeypatch.setattr(runner, "MAX_RUNNING", 0)  # a sound study may take hours
    monkeypatch.setattr(design_service, "LONGEST_WAIT_S", 0.01)
    # Shuttle has no store, so once is enough.
    services = [name for name in ServiceName if name != "shuttle" or isinstance(store, Path)]
    with (
        Restartable(store, services, workers=1) as server,
        marked_paths_opened() as opened,
    ):
        subject = Subject(server)
        for method in rpcs.methods(server):
            with subtests.test(method.name):
                subject.fuzz(method)
    assert opened == []
