"""Plays a replay folder on a scratch site of the racks service."""

from itertools import islice

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.client import Client, in_parts
from palletwise.intake import racks as intake
from palletwise.reports.racks import Played, Sample
from palletwise.runtime.words import replay_warnings
from palletwise.tables.table import locating
from palletwise.workflows import Advance, unseen
from palletwise.workflows.scratch_site import scratch_site

MOVES_PER_CALL = 500
SAMPLES = 200  # of a short history; a long one has one for each call


def play(
    client: Client,
    replay: intake.Replay,
    settings: pb.Settings,
    advance: Advance = unseen,
    sampled: bool = False,
) -> Played:
    """With `sampled`, also looks at the site before the first move and after each call."""
    slots, history, zones = replay
    size, done = history.size, 0
    totals, samples = rpc.ReplayMovesResponse(), list[Sample]()
    per_call = min(MOVES_PER_CALL, size // SAMPLES + 1) if sampled else MOVES_PER_CALL

    def sample(time_us: int) -> None:
        if sampled:
            summary = client.racks.GetSite(rpc.GetSiteRequest(site=site)).site
            samples.append(Sample(time_us, summary))

    with scratch_site(client.racks, rpc.DeleteSiteRequest) as site:
        head = rpc.LoadSiteRequest(site=site, settings=settings, scratch=True)
        with locating(slots=slots, zones=zones):
            parts = in_parts(head, slots=intake.slots(slots), zones=intake.zones(zones))
            totals.warnings.extend(client.racks.LoadSite(parts).warnings)
        for table, steps in history.parts():
            counts = table is history.moves
            if counts:
                sample(history.start_us)
            while batch := list(islice(steps, per_call if counts else MOVES_PER_CALL)):
                moves = [intake.move(history, table, step) for step in batch]
                request = rpc.ReplayMovesRequest(site=site, moves=moves)
                with locating(moves=table.pick(step.row for step in batch)):
                    answer = client.racks.ReplayMoves(request)
                if counts:
                    sample(batch[-1].time_us)
                    totals.putaways += answer.putaways
                    totals.retrievals += answer.retrievals
                    totals.floor_putaways += answer.floor_putaways
                    totals.unfilled_retrievals += answer.unfilled_retrievals
                    totals.buried_retrievals += answer.buried_retrievals
                totals.pallets_in_stock = answer.pallets_in_stock
                totals.floor_pallets = answer.floor_pallets
                done += len(batch)
                advance(done / size, f"{totals.floor_putaways:,} to the floor")
    totals.warnings.extend(replay_warnings(totals.unfilled_retrievals, totals.buried_retrievals))
    return Played(settings, totals, samples)
