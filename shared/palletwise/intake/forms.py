"""Every table that Palletwise reads. Each column is declared once; `languages` has its names."""

from dataclasses import replace

from palletwise.intake import sifts
from palletwise.intake.movement_types import IN, MOVEMENT, OUT
from palletwise.runtime.words import OPEN
from palletwise.tables.amounts import Amount
from palletwise.tables.dates import Day, Expiry, Time
from palletwise.tables.kinds import FLAG, Choice, Kind, Label, Text
from palletwise.tables.numbers import KILOGRAMS, METRES, MILLIMETRES, Number
from palletwise.tables.periods import Period
from palletwise.tables.table import Column, Form, Grid


def _place(name: str) -> Column:
    return replace(_label(name), place=True)


def _label(name: str, terms: str = "") -> Column:
    return Column(name, Label(), terms).if_readable


def _telling(name: str, kind: Kind, unit: Column | None = None) -> Column:
    """One that tells what a movement is. Beside a column of directions it may mean anything."""
    return Column(name, kind, unit=unit, needed_without="direction").if_readable


_HEIGHT = Number(50, 30_000, whole=True, unit="mm", scale=MILLIMETRES)
_SIDE = Number(20, 30_000, whole=True, unit="mm", scale=MILLIMETRES)
# Less than an empty pallet's weight is a wrong unit, or a misread thousands mark.
_WEIGHT = Number(5, 100_000, unit="kg", scale=KILOGRAMS, zero_is_blank=True)
_LENGTH_UNIT, _WEIGHT_UNIT = _label("length_unit"), _label("weight_unit")
_UNIT = _label("unit", "unit entry_unit document_unit")

PALLET = Column("pallet", Text())
SKU = Column("sku", Text())
SLOT = Column("slot", Text(), place=True)
HEIGHT = Column("height_mm", _HEIGHT, "height pallet_height", unit=_LENGTH_UNIT)
WEIGHT = Column("weight_kg", _WEIGHT, unit=_WEIGHT_UNIT).optional
LOT = Column("lot", Text()).optional
EXPIRES = Column("expires", Day()).optional
RECEIVED = Column("received", Time()).optional
ZONE = Column("zone", Text()).optional
PALLETS = Column("pallets", Amount(), unit=_UNIT, other_name="quantity")
_PLAIN, _OF_STOCK = "pallets base_quantity quantity", "stock_quantity available_quantity"  # terms
_IN_STOCK = replace(PALLETS, terms=f"{_PLAIN} {_OF_STOCK}")
# Without pallet ids, only the quantity says how many pallets a row is.
_STOCK_FIGURES = (
    replace(_IN_STOCK.if_readable, needed_without="pallet"),
    Column("reserved", Amount()).if_readable,
    *map(_place, ("site", "warehouse")),
    _label("stock_category"),
)
# What a pallet may have from its SKU.
_SHARED = tuple(replace(column.optional, shared=True) for column in (HEIGHT, WEIGHT, ZONE))
_SIDE_OR_ZERO = replace(_SIDE, zero_is_blank=True)  # SAP has a 0 where nothing was entered
_WIDTH = Column("width_mm", _SIDE_OR_ZERO, unit=_LENGTH_UNIT, shared=True, binding=True).if_readable
_LOAD = PALLET.optional, *_SHARED, LOT, EXPIRES, _WIDTH
_HOLD = Column("held", FLAG).optional, Column("hold_reason", Text()).if_readable

SLOTS = Form(
    "slots",
    (
        replace(SLOT, terms="slot name"),
        replace(HEIGHT, kind=replace(_HEIGHT, words={OPEN: OPEN}), terms="height slot_height"),
        ZONE,
        Column("max_weight_kg", _WEIGHT, unit=_WEIGHT_UNIT).optional,
        Column("beam", Text()).optional,
        Column("beam_max_weight_kg", _WEIGHT, unit=_WEIGHT_UNIT).optional,
        Column(
            "beam_width_mm", replace(_SIDE, low=300), unit=_LENGTH_UNIT, binding=True
        ).if_readable,
        Column("behind", Text()).optional,
        Column("putaway_blocked", FLAG).optional,
        Column("retrieval_blocked", FLAG).optional,
        Column("active", FLAG).if_readable,
        _label("sku"),
        _label("place_type"),
        _label("blocked_movement"),
    ),
    unique=(("slot",),),
    sift=sifts.slots,
)
SLOT_CHANGES = replace(
    SLOTS, columns=tuple(replace(it, required=it.name == "slot") for it in SLOTS.columns)
)
ZONES = Form(
    "zones",
    (
        Column("zone", Text()),
        Column("exclusive", FLAG).optional,
        Column("quarantine", FLAG).optional,
        Column("next_zone", Text()).optional,
    ),
    unique=(("zone",),),
)
STOCK = Form(
    "stock",
    (
        SKU,
        replace(SLOT, may_be_blank=True),
        *_STOCK_FIGURES,
        *_LOAD,
        RECEIVED,
        *_HOLD,
    ),
    unique=(("pallet",),),
    sift=sifts.stock,
)
COUNT = Form(
    "count",
    (replace(SLOT, may_be_blank=True), SKU.optional, *_STOCK_FIGURES, *_LOAD, *_HOLD),
    unique=STOCK.unique,
    sift=sifts.count,
)
ARRIVING = Form(
    "pallets", (PALLET, SKU, *_LOAD[1:], *_HOLD, _label("stock_category")), (("pallet",),)
)

LANE = Column("lane", Text())
POINT = Column("point", Text())
_STACKING = (
    Column("stack_height", Number(1, 100, whole=True), shared=True).optional,
    Column("batch_pallets", Number(1, 10**7, whole=True), shared=True).optional,
)
_FOOTPRINT = [Column(name, _SIDE, unit=_LENGTH_UNIT).optional for name in ("length_mm", "width_mm")]
_FULL_PALLET = (
    replace(_SHARED[0], kind=replace(_HEIGHT, zero_is_blank=True)),
    _SHARED[1],
    replace(_WIDTH, name="length_mm", binding=False),
    _WIDTH,
)
_SHELF_LIFE = Column(
    "min_shelf_life_days", Number(0, 36_500, whole=True), shared=True, binding=True
).if_readable
SKUS = Form(
    "skus",
    (
        replace(SKU, terms="sku number"),
        *(replace(column, of_a_pallet=True) for column in _FULL_PALLET),
        _SHARED[2],
        *_STACKING,
        Column("units_per_pallet", Number(0.001, 10**9, zero_is_blank=True), shared=True).optional,
        replace(_UNIT, terms="unit"),
        _SHELF_LIFE,
    ),
    unique=(("sku",),),
    sift=sifts.master,
)
_AT_THE_START = replace(PALLETS, terms=f"{_PLAIN} opening_quantity {_OF_STOCK}")
OPENING_STOCK = Form(
    "opening_stock",
    (
        SKU,
        _AT_THE_START.optional,
        *_STOCK_FIGURES[1:],
        *_LOAD,
        LANE.optional,
        RECEIVED,
        *_HOLD,
        _place("slot"),
    ),
    unique=(("pallet",),),
    sift=sifts.stock,
)
MOVES = Form(
    "moves",
    (
        Column("time", Time(), "time entry_date clock entry_clock"),
        SKU,
        Column("direction", MOVEMENT).optional,
        replace(PALLETS, terms=f"{_PLAIN} moved_quantity entry_quantity").optional,
        *(_telling(name, Amount("status"), unit=_UNIT) for name in sifts.SIDES),
        _telling("sign", Choice((IN, OUT), "sign")),
        _telling("status", Choice(("done", "open", "cancelled"), "status")),
        _telling("cancelled", FLAG),
        Column("balance", Amount(), unit=_UNIT).if_readable,
        *map(_label, ("from", "to", "document")),
        *map(_place, ("location", "warehouse", "site")),
        *_LOAD,
        POINT.optional,
        Column("priority", Number(0, 100, whole=True)).optional,
    ),
    sift=sifts.ledger,
)


def _coordinate(name: str) -> Column:
    return Column(f"{name}_m", Number(-(10**7), 10**7, unit="m", scale=METRES))


_DEPTH = Column("depth", Number(1, 1_000, whole=True))
_OF_A_LANE = (
    Column("heading_deg", Number(-360, 360)).optional,
    Column("clear_height_mm", _HEIGHT, unit=_LENGTH_UNIT).optional,
)
LANES = Form("lanes", (LANE, _DEPTH, *map(_coordinate, "xy"), *_OF_A_LANE), unique=(("lane",),))
PATHS = Form(
    "paths",
    (
        *map(_coordinate, ("x1", "y1", "x2", "y2")),
        Column("one_way", FLAG, binding=True).if_readable,
        Column("speed_limit_m_s", Number(0.05, 20, zero_is_blank=True), binding=True).if_readable,
        Column("path", Text()).if_readable,
    ),
)
_POINT_KINDS = Choice(("inbound", "outbound", "parking", "charger", "overflow"))
_CAPACITY = Column("capacity", Number(1, 2_000, whole=True)).if_readable
_ABOVE_THE_FLOOR = replace(_HEIGHT, low=1, high=100_000, zero_is_blank=True)
POINTS = Form(
    "points",
    (
        POINT,
        Column("kind", _POINT_KINDS, "point_kind"),
        *map(_coordinate, "xy"),
        _CAPACITY,
        Column("height_mm", _ABOVE_THE_FLOOR, unit=_LENGTH_UNIT, binding=True).if_readable,
    ),
    unique=(("point",),),
)
STATIONS = Form(
    "stations",
    (
        Column("station", Text()),
        Column("kind", Choice(("lane", *_POINT_KINDS.words)), "point_kind"),
        Column("name", Text(), "place_name").optional,
        Column("node", Text()).optional,
        _DEPTH.optional,
        *_OF_A_LANE,
        _CAPACITY,
    ),
)
LANE_COUNT = Form(
    "count",
    (
        replace(LANE, terms="lane slot"),
        PALLET.optional,
        SKU.optional,
        *_STOCK_FIGURES,
        LOT,
        EXPIRES,
        RECEIVED,
        *_HOLD,
    ),
    unique=(("pallet",),),
    sift=sifts.count,
)

CHANNEL = Column("channel", Text())


def _when(name: str, clocks: str) -> tuple[Column, Column]:
    """A moment that may stand in for a period, and its time of day if that has its own column."""
    moment = Column(name, Period(moment=True), guarding=True, needed_without="period").if_readable
    return moment, replace(moment, name=f"{name}_time", kind=Period(clock=True), terms=clocks)


def _period(finer: tuple[Column, ...], terms: str = "") -> tuple[Column, ...]:
    return Column("period", Period(), terms, stand_ins=tuple(it.name for it in finer)), *finer


DEPARTURE = _when("departure", "departure_clock clock")
ARRIVAL = _when("arrival", "arrival_clock clock departure_clock")
# A file may have several of them, and a mark in any holds the pallet.
HOLD_MARKS = tuple(
    replace(_label(name, terms), guarding=True)
    for name, terms in (
        ("blocked", "stock_block"),
        ("hold", "quality_hold"),
        ("quarantine", "quarantined"),
    )
)
_FITNESS = (
    LOT.if_readable,
    replace(EXPIRES.if_readable, kind=Expiry(), guarding=True),
    *_HOLD,
    *HOLD_MARKS,
    _label("stock_category"),
    _label("status"),
)
_ORDER, _DOOR = Column("order", Text()).optional, Column("door", Text()).if_readable
CHANNELS = Form("channels", (CHANNEL, _DEPTH, Column("closed", FLAG).optional), (("channel",),))
CHANNEL_STOCK = Form(
    "stock",
    (
        CHANNEL,
        Column("position", Number(1, 1_000, whole=True)),
        SKU,
        PALLET.optional,
        _IN_STOCK.if_readable,
        *_FITNESS,
        Column("received", Day()).if_readable,
    ),
    unique=(("channel", "position"), ("pallet",)),
    grid=Grid("channel", "position", "sku"),
    sift=sifts.stock,
)
_ORDERED = replace(
    PALLETS,
    terms=f"{_PLAIN} ordered_quantity demand entry_quantity",
    unit=replace(_UNIT, terms=f"{_UNIT.terms} ordered_unit"),
)
DEMAND = Form(
    "demand",
    (
        SKU,
        *_period(DEPARTURE),
        _ORDERED,
        _ORDER,
        _DOOR,
        Column(
            "priority", Number(-(10**6), 10**6, whole=True), "order_priority", guarding=True
        ).if_readable,
        Column("delivery_priority", Number(0, 99, whole=True), guarding=True).if_readable,
        replace(LOT.if_readable, guarding=True),
        replace(_SHELF_LIFE, guarding=True),
        _label("status"),
    ),
    grid=Grid("sku", "period", "pallets"),
    sift=sifts.orders,
)
ARRIVALS = Form(
    "arrivals",
    (
        SKU,
        *_period(ARRIVAL, "period departure"),
        PALLET.optional,
        _ORDERED.if_readable,
        *_FITNESS,
    ),
    unique=(("pallet",),),
    sift=sifts.orders,
)
PLAN = Form(
    "moves",
    (
        Column("step", Number(0, 10**9, whole=True)).optional,
        *_period(DEPARTURE),
        Column("kind", Choice(("pick", "set-aside", "stage", "relocate", "putaway")), "move_kind"),
        SKU,
        Column("from_channel", Text()).optional,
        Column("to_channel", Text()).optional,
        PALLET.optional,
        _ORDER,
        _DOOR,
        LOT.if_readable,
        EXPIRES.if_readable,
        _label("load"),
        Column("done", FLAG).optional,
        Column("kept", FLAG).optional,
        _label("before_shift"),
    ),
)

STAYS = Form(
    "stays",
    (
        Column("arrived", Time(), "arrived received", may_be_blank=True),
        Column("left", Time(), may_be_blank=True),
        _SHARED[0],
        _WIDTH,
        _label("sku"),
    ),
)


def daily_rate(hours: float = 24, days: int = 7) -> Number:
    """For a working day of so many hours, in a week of so many days."""
    scale = {"day": 1, "hour": hours, "week": 1 / days, "month": 7 / days / 30}
    return Number(
        1e-4, 10**7, unit="day", scale=scale | {"year": 7 / days / 365}, zero_is_blank=True
    )


_RATE = daily_rate()
_COUNT = Number(0, 10**6, whole=True)
TURNOVER = Form(
    "turnover", (SKU, Column("demand_per_day", _RATE, may_be_blank=True)), unique=(("sku",),)
)
BLOCK_SKUS = Form(
    "skus",
    (
        SKU,
        *_STACKING,
        _SHARED[0],
        Column("demand_per_day", _RATE).optional,
        Column("production_per_day", _RATE).optional,
        Column("reorder_pallets", _COUNT).optional,
        Column("opening_pallets", _COUNT).optional,
    ),
    unique=(("sku",),),
)


def articles(shifts: float, hours: float, days: float) -> Form:
    """Throughput by the day, month or year is spread over the working hours."""
    day, year = 1 / (shifts * hours), 1 / (shifts * hours * days)
    per = {"hour": 1, "day": day, "week": 52 * year, "month": 12 * year, "year": year, "h": 1}
    rate = Number(0, 100_000, unit="hour", scale=per)
    weight = Number(0.001, 100_000, unit="kg", scale=KILOGRAMS, zero_is_blank=True)
    return Form(
        "articles",
        (
            SKU,
            replace(_SHARED[0], kind=_SIDE),
            Column("stock", Amount(mean=True), "stock pallets", unit=_UNIT),
            *(replace(side, shared=True) for side in _FOOTPRINT),
            replace(_SHARED[1], kind=weight),
            Column("max_stack", Number(1, 100, whole=True)).optional,
            Column("moves_per_hour", rate).optional,
            Column("lines_per_hour", rate).optional,
            Column("group", Text()).optional,
        ),
        unique=(("sku",),),
    )
