"""A lanes site in memory: its records, and the indexes that follow them."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from palletwise.api.common.v1 import floor_pb2
from palletwise.api.common.v1.holds_pb2 import Hold
from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1 import routes_pb2
from palletwise.floor import rules
from palletwise.floor.plan import Plan
from palletwise.floor.traffic.road_map import RoadMap, road_map_of
from palletwise.lanes.task_ends import FROM_OUTSIDE, FROM_STOCK, lane_filled_by
from palletwise.runtime.errors import not_found
from palletwise.runtime.twins import stock_warnings
from palletwise.stock.holds import Holds
from palletwise.stock.shelf_life import days_after
from palletwise.store.state import Recall, Records, State, changed

DEFAULTS = pb.Settings(
    time_zone="UTC",
    vehicle_timeout_s=60,
    low_battery_percent=20,
    offer_expired=False,
    battery_percent_per_km=0,
    battery_percent_per_move=0,
    failed_point_pause_s=600,
    deadline_lead_s=3_600,
    consolidate_when_idle=False,
)

GoodsKey = tuple[str, str]  # a SKU, and a lot or ""


class Stacked(NamedTuple):
    """What is needed of a pallet to tell whether it can be fetched."""

    sequence: int
    pallet: str
    lot: str
    expires: str
    held: bool


class Fetch(NamedTuple):
    """What is needed of a fetch to tell which pallet of its lane it will get."""

    assigned_s: float
    approach_m: float
    sequence: int
    good_until: str
    named: tuple[str, str, str]  # the pallet, its lot and its expiry
    vehicle: str


class Loading(NamedTuple):
    """What is needed of a task to tell when its turn in its load comes."""

    position: int
    vehicle: str


class Report(NamedTuple):
    stored: pb.Vehicle  # the record that it amends
    said: pb.Vehicle


class Stale(NamedTuple):
    """What has changed since the rules last looked."""

    lanes: set[str]
    goods: set[GoodsKey]
    tasks: set[str]
    vehicles: set[str]


class Hall(State):
    change_list = pb.ChangeList

    def __init__(self, recall: Recall) -> None:
        super().__init__(recall)
        self.floors = Records(self, "floor", floor_pb2.Floor, self._floor_changed)
        self.stored_settings = Records(self, "settings", pb.Settings, self._settings_changed)
        self.skus = Records(self, "sku", floor_pb2.Sku, self._sku_changed)
        self.lanes = Records(self, "lane", pb.LaneState, self._lane_changed)
        self.pallets = Records(self, "pallet", pb.Pallet, self._pallet_changed)
        self.tasks = Records(self, "task", pb.Task, self._task_changed)
        self.vehicles = Records(self, "vehicle", pb.Vehicle, self._vehicle_changed)
        self.paused_points = Records(self, "point", pb.PausedPoint, self.start_over)
        self.routes = Records(self, "route", routes_pb2.StoredRoute, self._traffic_changed)
        self.progress = Records(self, "progress", routes_pb2.StoredProgress, self._traffic_changed)
        self.closed_paths = Records(self, "path", routes_pb2.ClosedPath, self._traffic_changed)
        self.leases = Records(self, "lease", pb.StoredLease)
        self.holds = Holds(self, pb.Pallet, self.skus)

        self.settings, self.rules = DEFAULTS, rules.completed(DEFAULTS.rules)
        self.today = ""  # pallets that expire before it are not offered
        self.least_life: dict[str, int] = {}  # in days, by SKU
        self.stacked: dict[str, dict[str, dict[str, Stacked]]] = {}  # by place, SKU and pallet
        self.places_of: dict[str, set[str]] = {}  # where each SKU stands
        self.storing: dict[GoodsKey, set[str]] = {}  # the open lane; two only while undoing
        self.emptying: dict[str, set[str]] = {}  # by SKU
        self.incoming: dict[str, set[str]] = {}  # tasks, by place
        self.outgoing: dict[str, set[str]] = {}
        self.arriving: dict[str, Stacked] = {}  # the pallet, by incoming task
        self.fetches: dict[str, Fetch] = {}  # by outgoing task
        self.blocking: dict[str, set[str]] = {}  # lanes, by vehicle
        self.task_of: dict[str, set[str]] = {}  # the open task, by pallet
        self.held: dict[str, set[str]] = {}  # pallets, by place
        self.loads: dict[str, dict[str, Loading]] = {}  # by load and task
        self.consolidating: set[str] = set()
        self.queued: set[str] = set()
        self.flagged: set[str] = set()
        self.stale: Stale | None = None  # None: everything
        self.disturbed: set[str] = set()  # places whose fetches may name the wrong pallets
        self._plan: Plan | None = None
        self.traffic_stands = False  # traffic control's arrays agree with the records
        self.unsteered: set[str] = set()  # vehicles whose state or task it has not seen

        # These are not stored, and not undone.
        self._reports: dict[str, Report] = {}
        self._rewritten: set[str] = set()  # vehicles whose reports end with the next commit
        self.heard_ns: dict[str, int] = {}
        self.told: dict[str, list[pb.LostTask]] = {}  # to each vehicle, since it was last heard
        self.waypoints: dict[str, tuple[object, routes_pb2.Route]] = {}  # as last sent, by vehicle
        self.instructed: set[str] = set()  # the vehicles whose streams should look again

    @property
    def plan(self) -> Plan:
        if self._plan is None:
            self._plan = Plan(self.floors[""])
        return self._plan

    @plan.setter
    def plan(self, plan: Plan) -> None:
        self.floors.put("", plan.floor)
        self._plan = plan

    @property
    def road_map(self) -> RoadMap | None:
        """None without traffic control."""
        return road_map_of(self.plan, self.rules)

    @property
    def metered(self) -> bool:
        """Whether it is known what work takes of a battery."""
        return bool(self.settings.battery_percent_per_km or self.settings.battery_percent_per_move)

    def goods(self, sku: str, lot: str) -> GoodsKey:
        return sku, lot if self.rules.separate_lots else ""

    def good_from(self, sku: str) -> str:
        """Pallets of a SKU that expire before this day are not offered."""
        days = self.least_life.get(sku)
        return days_after(self.today, days) if days and self.today else self.today

    def gives_way(self, task: pb.Task) -> bool:
        return task.kind == pb.TASK_KIND_PARK and not self.rules.paper_parking

    def is_stuck(self, vehicle: pb.Vehicle) -> bool:
        """Then a person does what is left of its task, and it stays where it is."""
        return vehicle.state == pb.VEHICLE_STATE_FAILED or vehicle.vehicle in self.blocking

    def has_begun(self, task: pb.Task) -> bool:
        """Whether its next pick or drop is released. Then its vehicle may do that unheard."""
        if not (task.sku and (progress := self.progress.get(task.vehicle))):
            return False
        stop = progress.stops[task.state == pb.TASK_STATE_PICKED_UP]
        return bool(stop.place) and 0 <= stop.step <= progress.release.released_step

    def may_carry_unbooked(self, task_id: str, lane: str) -> bool:
        """Its pick was released, and then a count did not find its pallet in the lane."""
        if not self.rules.separation_m or not self.has_begun(task := self.tasks[task_id]):
            return False
        return (self.pallets.get(task.pallet.pallet) or pb.Pallet()).lane != lane

    def storing_from(self, task: pb.Task) -> str:
        """The point from which a lane is sought for a pallet that is on its vehicle."""
        return task.point or self.plan.names[self.plan.dock("", True, "")]

    def loaded_before(self, task: pb.Task, queued: bool = False) -> str:
        """The first open task that comes before it in its load, or the first queued one, or ""."""
        load = self.loads.get(task.load, {}).items()
        others = ((it.position, task_id) for task_id, it in load if not (queued and it.vehicle))
        position, first = min(others, default=(task.load_position, ""))
        return first if position < task.load_position else ""

    def lane(self, name: str) -> pb.LaneState:
        return self.lanes.get(name) or pb.LaneState(lane=name)

    def is_overflow(self, place: str) -> bool:
        return self.plan.numbers[place] == self.plan.overflow

    def stock_at(self, place: str) -> list[Stacked]:
        return [pallet for pile in self.stacked.get(place, {}).values() for pallet in pile.values()]

    def stock_of(self, sku: str) -> Iterator[Stacked]:
        places = self.places_of.get(sku, ())
        return (pallet for place in places for pallet in self.stacked[place][sku].values())

    def near_misses(self, sku: str, lot: str = "") -> list[str]:
        """Warnings for a SKU and lot that have found no pallet."""
        lots = (pallet.lot for pallet in self.stock_of(sku))
        return stock_warnings(sku, lot, self.places_of, lots)

    def pallet(self, name: str, field: str) -> pb.Pallet:
        if pallet := self.pallets.get(name):
            return pallet
        raise not_found(field, "pallet", name, self.pallets)

    def here_or_coming(self, name: str, field: str) -> pb.Pallet:
        if name not in self.pallets and name in self.task_of:
            return self.tasks[min(self.task_of[name])].pallet
        return self.pallet(name, field)

    def skus_here_or_coming(self) -> set[str]:
        return {*self.places_of, *(task.sku for task in self.tasks.values())}

    def all_here_or_coming(self, sku: str) -> list[pb.Pallet]:
        """Also those on their way out."""
        names = {stacked.pallet for stacked in self.stock_of(sku)}
        names.update(task.pallet.pallet for task in self.tasks.values() if task.sku == sku)
        return [self.here_or_coming(name, "sku") for name in sorted(names - {""})]

    def note_lasting(self, hold: Hold, placed: bool) -> None:
        kind = pb.CHANGE_KIND_HOLD_PLACED if placed else pb.CHANGE_KIND_HOLD_LIFTED
        self.emit(kind=kind, hold=hold)

    def task(self, task_id: str) -> pb.Task:
        if task := self.tasks.find(task_id):
            return task
        raise not_found("task_id", "task", task_id)

    def vehicle(self, name: str) -> pb.Vehicle:
        """With what it has reported since it was last stored."""
        if not (vehicle := self.vehicles.get(name)):
            raise not_found("vehicle", "vehicle", name, self.vehicles)
        report = self._reports.get(name)
        return changed(report.said) if report and report.stored == vehicle else vehicle

    def put_vehicle(self, vehicle: pb.Vehicle) -> None:
        if (report := self._reports.get(vehicle.vehicle)) and report.stored == vehicle:
            del self._reports[vehicle.vehicle]  # it is back at what was stored
        self.vehicles.put(vehicle.vehicle, vehicle)

    def keep_report(self, vehicle: pb.Vehicle) -> None:
        """In memory only. It counts until the vehicle is stored again, unless that is undone."""
        self._reports[vehicle.vehicle] = Report(self.vehicles[vehicle.vehicle], vehicle)
        if self.stale:
            self.stale.vehicles.add(vehicle.vehicle)

    def committed(self) -> None:
        while self._rewritten:
            report = self._reports.get(name := self._rewritten.pop())
            if report and report.stored != self.vehicles.get(name):
                del self._reports[name]

    def reconsider_vehicles(self) -> None:
        """The next dispatch then looks whether the idle ones should drive somewhere."""
        for name in self.vehicles:
            self.put_vehicle(self.vehicle(name))

    def start_over(self, *_: object) -> None:
        self.stale = None

    def _floor_changed(self, *_: object) -> None:
        self._plan = self.stale = None
        self.traffic_stands = False

    def _traffic_changed(self, *_: object) -> None:
        self.traffic_stands = False

    def _settings_changed(self, old: pb.Settings | None, new: pb.Settings | None) -> None:
        self.settings = changed(DEFAULTS)  # for those that an earlier release did not have
        self.settings.MergeFrom(new or DEFAULTS)
        self.rules, self.stale = rules.completed(self.settings.rules, not self.scratch), None
        self.traffic_stands = False

    def _sku_changed(self, old: floor_pb2.Sku | None, new: floor_pb2.Sku | None) -> None:
        if old:
            self.least_life.pop(old.sku, None)
        if new and new.min_shelf_life_days:
            self.least_life[new.sku] = new.min_shelf_life_days
        self.stale = None

    def _lane_changed(self, old: pb.LaneState | None, new: pb.LaneState | None) -> None:
        for lane, note in ((old, _drop), (new, _add)):
            if lane:
                if lane.storing:
                    note(self.storing, (lane.sku, lane.lot), lane.lane)
                if lane.emptying:
                    note(self.emptying, lane.sku, lane.lane)
                for vehicle in lane.blocked_by:
                    note(self.blocking, vehicle, lane.lane)
                self._touch(lane.lane, lane.sku, lane.lot)

    def _pallet_changed(self, old: pb.Pallet | None, new: pb.Pallet | None) -> None:
        self.holds.follow(old, new)
        if old and old.lane:
            piles = self.stacked[old.lane]
            del piles[old.sku][old.pallet]
            if not piles[old.sku]:
                del piles[old.sku]
                _drop(self.places_of, old.sku, old.lane)
            if old.held:
                _drop(self.held, old.lane, old.pallet)
            self._touch(old.lane, old.sku, old.lot)
        if new and new.lane:
            pile = self.stacked.setdefault(new.lane, {}).setdefault(new.sku, {})
            _add(self.places_of, new.sku, new.lane)
            pile[name := new.pallet] = _stacked(new)
            if new.held:
                _add(self.held, new.lane, name)
            self._touch(new.lane, new.sku, new.lot)

    def _task_changed(self, old: pb.Task | None, new: pb.Task | None) -> None:
        for task, note in ((old, _drop), (new, _add)):
            if not task:
                continue
            task_id, lane, pallet = task.task_id, task.lane, task.pallet
            kind, state, filled = task.kind, task.state, lane_filled_by(task)
            if pallet.pallet:
                note(self.task_of, pallet.pallet, task_id)
            if kind in FROM_OUTSIDE and pallet.held:
                self.holds.follow(*((None, pallet) if note is _add else (pallet, None)))
            if filled:
                note(self.incoming, filled, task_id)
                self.arriving.pop(task_id, None)
                if note is _add:
                    self.arriving[task_id] = _stacked(pallet)
                self._touch(filled, task.sku, pallet.lot)
            if kind in FROM_STOCK and state == pb.TASK_STATE_ASSIGNED:
                note(self.outgoing, lane, task_id)
                self.fetches.pop(task_id, None)
                if note is _add:
                    self.fetches[task_id] = _fetch(task)
            if state == pb.TASK_STATE_QUEUED:
                (self.queued.add if note is _add else self.queued.discard)(task_id)
                if self.stale:
                    self.stale.tasks.add(task_id)
            if task.needs_attention:
                (self.flagged.add if note is _add else self.flagged.discard)(task_id)
            if self.stale:
                self.stale.vehicles.add(task.vehicle)
            self.unsteered.add(task.vehicle)
            if lane and lane != filled:
                self._touch(lane, task.sku, pallet.lot)
            if task.consolidates:
                (self.consolidating.add if note is _add else self.consolidating.discard)(task_id)
            if task.load:
                self._load_changed(task, note is _add)

    def _load_changed(self, task: pb.Task, added: bool) -> None:
        load = self.loads.setdefault(task.load, {})
        if added:
            load[task.task_id] = Loading(task.load_position, task.vehicle)
        else:
            del load[task.task_id]
        if self.stale:
            self.stale.tasks.update(load)
        if not load:
            del self.loads[task.load]

    def _vehicle_changed(self, old: pb.Vehicle | None, new: pb.Vehicle | None) -> None:
        if old:
            self._rewritten.add(old.vehicle)
            self.unsteered.add(old.vehicle)
        alike = bool(old and new and old.abilities == new.abilities)
        self.traffic_stands &= alike
        if self.stale and alike and new:
            self.stale.vehicles.add(new.vehicle)
        else:
            self.stale = None

    def _touch(self, place: str, sku: str, lot: str) -> None:
        self.disturbed.add(place)
        if self.stale:
            self.stale.lanes.add(place)
            if sku:
                self.stale.goods.update(((sku, ""), self.goods(sku, lot)))


def _stacked(pallet: pb.Pallet) -> Stacked:
    return Stacked(pallet.stack_sequence, pallet.pallet, pallet.lot, pallet.expires, pallet.held)


def _fetch(task: pb.Task) -> Fetch:
    time, pallet = task.assign_time, task.pallet
    named = pallet.pallet, pallet.lot, pallet.expires
    assigned_s = time.seconds + time.nanos // 10**6 / 1000
    return Fetch(assigned_s, task.approach_m, task.sequence, task.good_until, named, task.vehicle)


def _add(index: dict[Any, set[str]], key: Hashable, member: str) -> None:
    index.setdefault(key, set()).add(member)


def _drop(index: dict[Any, set[str]], key: Hashable, member: str) -> None:
    index[key].remove(member)
    if not index[key]:
        del index[key]
