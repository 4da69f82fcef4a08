from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.reports import shuttle as words
from palletwise.reports.pages.channels import MOST_STEPS, Channels, Fate
from palletwise.reports.pages.shuttle import page
from tests.browser import MARKUP


def stock(**channels):
    return [
        pb.Pallet(channel=channel, position=position, sku=sku)
        for channel, skus in channels.items()
        for position, sku in enumerate(skus, 1)
    ]


def move(kind, sku, source="", to="", period=1, **more):
    kind = f"MOVE_KIND_{kind.upper()}"
    return pb.Move(kind=kind, sku=sku, from_channel=source, to_channel=to, period=period, **more)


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


def steps(shift, plan):
    """Each step's name, and its channels as the SKUs with the fates that are not to stay."""
    data, rack = Channels("", "", shift, plan).data, {}
    for step in data["steps"]:
        for number, row in step["changed"].items():
            rack[data["channels"][number][0]] = " ".join(
                data["skus"][sku][0] + f":{Fate(fate).name}" * bool(fate) for sku, fate, *_ in row
            )
        yield step["name"], dict(rack)


def test_the_picture_starts_after_the_made_moves_and_shows_kept_ones_first():
    shift = pb.Shift(stock=stock(a="MKL"), made=[move("stage", "M", "a")], staged=[{"sku": "S"}])
    moves = [
        move("pick", "K", "a", period=2, time="16:00", kept=True),
        move("pick", "S", time="06:00"),
        move("pick", "L", "a", time="06:00"),
    ]
    assert list(steps(shift, pb.PlanResponse(moves=moves))) == [
        ("Kept moves", {"a": "K:PICKED L"}),
        ("06:00", {"a": "L:PICKED"}),
        ("At the end", {"a": ""}),
    ]


def test_two_orders_that_are_short_mark_two_pallets_and_no_held_one(browse):
    shift, plan = pb.Shift(stock=stock(a="KKK")), pb.PlanResponse()
    shift.stock[0].held = True
    for order in "12":
        plan.shortages.add(
            sku="K", period=1, pallets=1, order=order, cause="SHORTAGE_CAUSE_BLOCKED"
        )
    assert shown(browse(page(pb.PlanRequest(shift=shift), plan))) == {
        "a": ["K: a blocker, left, on hold", *["K: ordered, but out of reach"] * 2]
    }


def test_five_thousand_periods_share_the_steps_and_lose_no_pick():
    shift = pb.Shift(stock=stock(**{str(c): "K" * 20 for c in range(250)}))
    moves = [move("pick", "K", str(n % 250), period=n + 1) for n in range(5_000)]
    found = list(steps(shift, pb.PlanResponse(moves=moves)))
    assert len(found) <= MOST_STEPS + 1
    assert sum(row.count("PICKED") for _, rack in found for row in rack.values()) == 5_000


def test_a_late_load_is_never_hidden():
    loads = [pb.Load(load=n, time="06:00", late_s=60 * (n > 30)) for n in range(1, 46)]
    table = words.loads(loads)
    assert [row[0] for row in table.rows[: table.limit]] == list(range(31, 46))
    assert "30 more loads" in table.caption


def test_a_finished_load_is_shown_as_done():
    table = words.loads([pb.Load(load=1, time="06:00"), pb.Load(load=2, time="07:00", picks=2)])
    assert [list(row[2:]) for row in table.rows] == [["", "", "Done"], [2, 0, ""]]


def test_a_proof_names_the_rules_within_which_it_holds():
    shift = pb.Shift(demand=[{"priority": 1}, {}], rotation_days=0)
    plan = pb.PlanResponse(status=pb.PLAN_STATUS_OPTIMAL)
    among = "among the plans that follow the priorities and the rotation window"
    assert among in words.answer(shift, plan)
    assert among in page(pb.PlanRequest(shift=shift), plan).detail
    assert words.answer(pb.Shift(), plan).endswith("This is proven best.")
    plan.status = pb.PLAN_STATUS_FEASIBLE
    assert "follow the priorities or the rotation window better" in words.answer(shift, plan)


def test_a_date_in_the_pick_list_stays_on_one_line(browse):
    ids = dict.fromkeys(("pallet", "order", "door", "lot"), "0" * 18)
    pick = move("pick", "K", "a", date="2030-03-04", time="06:00", expires="2031-12-31", **ids)
    tab = browse(page(pb.PlanRequest(shift={"stock": stock(a="K")}), pb.PlanResponse(moves=[pick])))
    tab.set_viewport_size({"width": 900, "height": 900})
    dates = tab.get_by_role("region", name="Pick list").locator("td span")
    assert dates.evaluate_all("all => all.map((it) => it.getClientRects().length)") == [1, 1]
