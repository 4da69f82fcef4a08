"""With a real service, as only its sentences tell a usual wait from one that needs a person."""

import pytest

from palletwise.reports import attention, waits
from tests.lanes.site import stock
from tests.traffic.test_live import on_the_ring

pytestmark = pytest.mark.slow  # for the compiling


def told_and_needs(hall, fleet):
    told = waits.of_fleet(hall.listed("vehicles"), fleet.look())
    return told, list(attention.in_lanes(hall.call("GetSite").site, told))


def test_to_give_way_needs_no_person_but_to_stand_behind_a_halted_vehicle_does(server, site_name):
    hall, fleet = on_the_ring(server, site_name, release_ahead_m=1, stock=stock("X A L1", "Y A L1"))
    hall.fetch("A")
    hall.fetch("A")
    [dock] = (complex(it.x_m, it.y_m) for it in fleet.floor.points if it.point == "OUT")
    fleet.look()
    fleet.run(until=lambda: fleet.spot("V1") == dock)  # to which both drive
    fleet.run(but={"V1"})
    told, needs = told_and_needs(hall, fleet)
    assert (told["V2"].state, told["V2"].other, needs) == ("waiting", "V1", [])

    hall.call("PauseVehicles", vehicles=["V1"])
    fleet.look()
    fleet.run(but={"V1"})
    told, needs = told_and_needs(hall, fleet)
    assert needs == ["1 vehicle is paused: V1.", "1 vehicle is blocked: V2."]
    assert "V1" in told["V2"].text
