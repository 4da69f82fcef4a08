"""Every table that Palletwise reads. Each column is declared once, with its other names."""

from dataclasses import replace

from palletwise.runtime.words import OPEN
from palletwise.tables.dates import Day, Period, Time
from palletwise.tables.kinds import FLAG, Choice, Text
from palletwise.tables.numbers import KILOGRAMS, METRES, MILLIMETRES, Number
from palletwise.tables.table import Column, Form, Grid

_HEIGHT = Number(50, 30_000, whole=True, unit="mm", scale=MILLIMETRES)
# Less than an empty pallet's weight is a wrong unit, or a misread thousands mark.
_WEIGHT = Number(5, 100_000, unit="kg", scale=KILOGRAMS)

PALLET = Column(
    "pallet",
    Text(),
    "pallet id|pallet number|sscc|lpn|license plate|licence plate|license plate number|"
    "storage unit|lenum|handling unit|hu|package|palette|lagereinheit|license plate id|"
    "package id|huident|exidv|nve",
)
SKU = Column(
    "sku",
    Text(),
    "sku id|material|matnr|material number|product code|item number|item|item no|item code|"
    "article|article number|internal reference|default code|product|artikel|artikelnummer|"
    "item id|product id|product number|materialnummer",
)
SLOT = Column(
    "slot",
    Text(),
    "slot id|storage bin|bin|bin location|bin code|lgpla|location|location id|location name|"
    "wms location|lagerplatz|wms location id|warehouse location id|full location name",
)
HEIGHT = Column("height_mm", _HEIGHT, "pallet height|gross height|load height|hoehe|höhe")
WEIGHT = Column(
    "weight_kg", replace(_WEIGHT, zero_is_blank=True), "gross weight|pallet weight|brgew|gewicht"
).optional
LOT = Column(
    "lot",
    Text(),
    "lot number|batch|batch number|charg|charge|lot/serial number|lot/serial|lot id|lot no|"
    "batch id|invent batch id|item batch number",
).optional
EXPIRES = Column(
    "expires",
    Day(),
    "expiry|expiry date|expiration date|expiration|sled/bbd|sled|vfdat|best before|"
    "best before date|bbd|use by|mhd|exp date|batch expiration date|"
    "shelf life expiration date|verfallsdatum",
).optional
RECEIVED = Column(
    "received", Time(), "received at|receipt date|gr date|wdatu|incoming date|in date"
).optional
ZONE = Column("zone", Text(), "zone id|storage type|lgtyp|lagertyp").optional
PALLETS = Column(
    "pallets", Number(0, 1_000_000, whole=True), "number of pallets|pallet count|quantity|qty|menge"
)
_LOAD = PALLET.optional, HEIGHT.optional, WEIGHT, LOT, EXPIRES, ZONE

SLOTS = Form(
    "slots",
    (
        SLOT,
        Column(
            "height_mm",
            replace(_HEIGHT, words={OPEN: OPEN}),
            "clear height|max height|maximum height|slot height|bin height|hoehe|höhe",
        ),
        ZONE,
        Column("max_weight_kg", _WEIGHT, "maximum weight|weight limit|max load|lgewi").optional,
        Column("beam", Text(), "beam id").optional,
        Column("beam_max_weight_kg", _WEIGHT, "beam weight limit|beam capacity|beam load").optional,
        Column("putaway_blocked", FLAG, "putaway block|input blocked|skzue").optional,
        Column("retrieval_blocked", FLAG, "stock removal block|output blocked|skzua").optional,
    ),
    unique=(("slot",),),
)
STOCK = Form(
    "stock",
    (
        PALLET,
        SKU,
        replace(SLOT, may_be_blank=True),
        HEIGHT,
        WEIGHT,
        LOT,
        EXPIRES,
        RECEIVED,
        ZONE,
        Column("held", FLAG, "on hold").optional,
    ),
    unique=(("pallet",), ("slot",)),
)
COUNT = Form(
    "count",
    (
        replace(SLOT, may_be_blank=True),
        replace(PALLET, may_be_blank=True),
        SKU.optional,
        *_LOAD[1:],
    ),
    unique=STOCK.unique,
)
ARRIVING = Form("pallets", (PALLET, SKU, HEIGHT, WEIGHT, LOT, EXPIRES, ZONE), (("pallet",),))

LANE = Column("lane", Text(), "lane id|lane name|row|block lane|zeile")
POINT = Column("point", Text(), "point id|dock|door|gate|tor")
SKUS = Form(
    "skus",
    (
        SKU,
        HEIGHT.optional,
        WEIGHT,
        ZONE,
        Column(
            "stack_height", Number(1, 100, whole=True), "stacking factor|stack factor|stapelfaktor"
        ).optional,
        Column("batch_pallets", Number(1, 10**7, whole=True), "batch size").optional,
    ),
    unique=(("sku",),),
)
OPENING_STOCK = Form(
    "opening_stock",
    (SKU, PALLETS.optional, *_LOAD, LANE.optional, RECEIVED),
    unique=(("pallet",),),
)
MOVES = Form(
    "moves",
    (
        Column("time", Time(), "timestamp|date time|date|posting date|zeit"),
        Column(
            "direction",
            Choice(
                {
                    "in": ("in", "inbound", "receipt", "putaway"),
                    "out": ("out", "outbound", "issue", "retrieval", "pick"),
                }
            ),
            "movement|movement type|type",
        ),
        SKU,
        PALLETS.optional,
        *_LOAD,
        POINT.optional,
        Column("priority", Number(0, 100, whole=True)).optional,
    ),
)


def _coordinate(name: str) -> Column:
    return Column(f"{name}_m", Number(-(10**7), 10**7, unit="m", scale=METRES))


_DEPTH = Column("depth", Number(1, 1_000, whole=True), "lane depth|channel depth|places|tiefe")
LANES = Form(
    "lanes",
    (
        LANE,
        _DEPTH,
        *map(_coordinate, "xy"),
        Column("heading_deg", Number(-360, 360), "heading").optional,
        Column("clear_height_mm", _HEIGHT, "max height|height").optional,
    ),
    unique=(("lane",),),
)
PATHS = Form("paths", tuple(map(_coordinate, ("x1", "y1", "x2", "y2"))))
_POINT_KINDS = "inbound", "outbound", "parking", "charger", "overflow"
POINTS = Form(
    "points",
    (
        POINT,
        Column("kind", Choice({kind: (kind,) for kind in _POINT_KINDS}), "type"),
        *map(_coordinate, "xy"),
    ),
    unique=(("point",),),
)
LANE_COUNT = Form(
    "count",
    (LANE, replace(PALLET, may_be_blank=True), SKU.optional, LOT, EXPIRES, RECEIVED),
    unique=(("pallet",),),
)

CHANNEL = Column("channel", Text(), "channel id|channel number|lane|kanal")
PERIOD = Column("period", Period(), "day|date|shift|delivery date|due date|ship date|tag")
CHANNELS = Form(
    "channels", (CHANNEL, _DEPTH, Column("closed", FLAG, "blocked").optional), (("channel",),)
)
CHANNEL_STOCK = Form(
    "stock",
    (
        CHANNEL,
        Column("position", Number(1, 1_000, whole=True), "pos|place|platz"),
        SKU,
        PALLET.optional,
    ),
    unique=(("channel", "position"), ("pallet",)),
    grid=Grid("channel", "position", "sku"),
)
DEMAND = Form(
    "demand",
    (SKU, PERIOD, PALLETS, Column("order", Text(), "order id|order number|delivery").optional),
    grid=Grid("sku", "period", "pallets"),
)
ARRIVALS = Form("arrivals", (SKU, PERIOD, PALLET.optional), unique=(("pallet",),))
_MOVE_KINDS = "pick", "set-aside", "stage", "relocate", "putaway"
PLAN = Form(
    "moves",
    (
        Column("step", Number(0, 10**9, whole=True)).optional,
        PERIOD,
        Column("kind", Choice({kind: (kind,) for kind in _MOVE_KINDS}), "move"),
        SKU,
        Column("from_channel", Text(), "from").optional,
        Column("to_channel", Text(), "to").optional,
        PALLET.optional,
        Column("order", Text()).optional,
    ),
)

_ARRIVED = f"arrival|arrived at|arrival time|time in|date in|received|{RECEIVED.aliases}"
_LEFT = "departure|departed|left at|departure time|time out|date out|out date|shipped|warenausgang"
STAYS = Form(
    "stays",
    (
        Column("arrived", Time(), f"{_ARRIVED}|wareneingang", may_be_blank=True),
        Column("left", Time(), _LEFT, may_be_blank=True),
        HEIGHT,
    ),
)


_PER_DAY = {"day": 1, "hour": 24, "week": 1 / 7, "month": 1 / 30, "year": 1 / 365}
_RATE = Number(1e-4, 10**7, unit="day", scale=_PER_DAY, zero_is_blank=True)
_COUNT = Number(0, 10**6, whole=True)
_OWN = "sku", "stack_height", "batch_pallets"
BLOCK_SKUS = Form(
    "skus",
    (
        *(column for column in SKUS.columns if column.name in _OWN),
        HEIGHT,
        Column("demand_per_day", _RATE, "demand|demand rate|demand rate per").optional,
        Column(
            "production_per_day", _RATE, "production|production rate|production rate per"
        ).optional,
        Column("reorder_pallets", _COUNT, "reorder point|safety stock").optional,
        Column("opening_pallets", _COUNT, "opening stock|initial inventory").optional,
    ),
    unique=(("sku",),),
)


def articles(shifts: float, hours: float, days: float) -> Form:
    """Throughput by the day, month or year is spread over the working hours."""
    day, year = 1 / (shifts * hours), 1 / (shifts * hours * days)
    per = {"hour": 1, "day": day, "week": 52 * year, "month": 12 * year, "year": year, "h": 1}
    rate = Number(0, 100_000, unit="hour", scale=per)
    side = Number(20, 30_000, whole=True, unit="mm", scale=MILLIMETRES)
    weight = Number(0.001, 100_000, unit="kg", scale=KILOGRAMS, zero_is_blank=True)
    stock = "mean stock|average stock|avg stock|load units|pallets|bestand"
    lines = "lines|order lines per|order lines|picks per|picks"
    return Form(
        "articles",
        (
            SKU,
            replace(HEIGHT, kind=side),
            Column("stock", Number(0, 1_000_000), stock),
            Column("length_mm", side, "pallet length|gross length|laeng|länge").optional,
            Column("width_mm", side, "pallet width|gross width|breit|breite").optional,
            replace(WEIGHT, kind=weight),
            Column("max_stack", Number(1, 100, whole=True), "stacking limit|stack height").optional,
            Column("moves_per_hour", rate, "moves|pallet moves per|pallet moves").optional,
            Column("lines_per_hour", rate, lines).optional,
            Column("group", Text(), "storage group|storage class|lagerklasse").optional,
        ),
        unique=(("sku",),),
    )
