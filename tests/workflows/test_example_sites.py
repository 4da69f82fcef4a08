import pytest

from palletwise.api.lanes.v1 import lanes_pb2 as lanes
from palletwise.api.racks.v1 import racks_pb2 as racks
from palletwise.workflows.example_sites import load_lanes, load_racks
from tests.racks.site import Site
from tests.servers import refused


def test_the_racks_are_well_filled_with_pallets_that_fit(own_server):
    load_racks(own_server.client, "shown")
    [summary] = own_server.client.racks.ListSites(racks.ListSitesRequest()).sites
    assert (summary.site, summary.slots, summary.pallets, summary.skus) == ("shown", 600, 480, 24)
    assert summary.open_reservations == 0
    assert all(height.free_slots for height in summary.heights)
    site = Site(own_server, "shown")
    page = site.ListSlots(with_contents=True)
    heights = {slot.slot: slot.height_mm for slot in page.slots}
    assert all(0 < pallet.height_mm <= heights[pallet.slot] for pallet in page.pallets)
    [hold] = site.ListHolds().holds
    lot = [it for it in page.pallets if (it.sku, it.lot) == (hold.sku, hold.lot)]
    assert hold.lot
    assert [it for it in page.pallets if it.held] == lot != []
    [blocked] = site.ListSlots(blocked_only=True).slots
    assert blocked.block_reason
    assert site.Retrieve(sku="SKU-01").reservations  # so the stock has not expired


def test_the_example_does_not_replace_someones_stock(own_server):
    site = Site(own_server, "mine", {"A": 1500})
    site.store("P")
    with refused("WOULD_DROP_STOCK"):
        load_racks(own_server.client, "mine")
    assert site.stock() == {"P": "A"}


@pytest.mark.slow
def test_the_hall_has_vehicles_with_routes_and_loading_it_again_adds_nothing(server, site_name):
    for _ in range(2):
        load_lanes(server.client, site_name)
        site = server.client.lanes.GetSite(lanes.GetSiteRequest(site=site_name)).site
        assert (site.lanes, site.pallets, site.overflow_pallets, site.vehicles) == (56, 416, 0, 6)
        assert site.settings.vehicle_timeout_s == 0
        assert site.running_tasks + site.queued_tasks == 9
    routes = server.client.lanes.ListRoutes(lanes.ListRoutesRequest(site=site_name)).routes
    assert any(route.release.released_step > route.release.reached_step for route in routes)
