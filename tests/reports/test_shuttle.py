from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports.pages.shuttle import page
from tests.browser import MARKUP


def stock(**channels):
    return [
        pb.Pallet(channel=channel, position=position, sku=sku)
        for channel, skus in channels.items()
        for position, sku in enumerate(skus, 1)
    ]


def shown(tab):
    """Each channel as what hovering over its pallets tells, from the pick face."""
    return tab.evaluate(
        """Object.fromEntries([...document.querySelectorAll("#channels > div")].map((row) => [
            row.firstChild.textContent,
            [...row.querySelectorAll("[data-sku]")].map((cell) => cell.title.split("\\n")[0]),
        ]))"""
    )


def test_the_channels_follow_the_plan_period_by_period(browse):
    shift = pb.Shift(
        depth=3,
        flow=pb.FLOW_LIFO,
        stock=stock(a=[MARKUP, "K", "L"], b=["M"]),
        arrivals=[pb.Arrival(sku="N", period=2)],
    )
    plan = pb.PlanResponse(picks=1, shortage_pallets=1, extra_moves=1, relocations=1)
    plan.moves.add(
        period=1, kind="MOVE_KIND_RELOCATE", sku=MARKUP, from_channel="a", to_channel="b"
    )
    plan.moves.add(period=1, kind="MOVE_KIND_PICK", sku="K", from_channel="a", order="0042")
    plan.moves.add(period=2, kind="MOVE_KIND_PUTAWAY", sku="N", to_channel="a")
    plan.shortages.add(sku="L", period=2, pallets=1, cause=pb.SHORTAGE_CAUSE_BLOCKED)
    tab = browse(page(pb.PlanRequest(shift=shift), plan))
    assert tab.inner_text("h1") == "1 of 2 ordered pallets are picked, with 1 extra move."
    assert shown(tab) == {
        "a": [f"{MARKUP}: a blocker, moved", "K: picked", "L: stays"],
        "b": ["M: stays"],
    }
    tab.click("#next")
    assert shown(tab) == {
        "a": ["N: a blocker, left", "L: ordered, but out of reach"],
        "b": [f"{MARKUP}: stays", "M: stays"],
    }
    tab.click("#next")
    assert shown(tab)["a"] == ["N: stays", "L: stays"]
    assert MARKUP in tab.inner_text("#sku")
    pick_list = tab.get_by_role("region", name="Pick list").inner_text()
    assert f"1\t1\tRelocate\t{MARKUP}\ta\tb" in pick_list
    assert "Pick\tK\ta\tshipping\t0042" in pick_list


def test_a_full_site_opens_on_the_channels_with_work(browse):
    shift = pb.Shift(stock=stock(**{str(c): [f"S{c % 90}"] * 20 for c in range(1, 325)}))
    plan = pb.PlanResponse(picks=1, status=pb.PLAN_STATUS_OPTIMAL)
    plan.moves.add(period=1, date="2099-12-31", kind="MOVE_KIND_PICK", sku="S7", from_channel="97")
    tab = browse(page(pb.PlanRequest(shift=shift), plan))
    assert tab.inner_text("#period") == "2099-12-31"
    assert list(shown(tab)) == ["97"]
    tab.select_option("#sku", "S7")
    assert list(shown(tab)) == ["7", "97", "187", "277"]
    tab.uncheck("#busy")
    assert tab.locator("#channels [data-sku]").count() == 6_480


def test_an_empty_shift_has_a_page():
    assert "Nothing is ordered" in page(pb.PlanRequest(), pb.PlanResponse()).html()
