"""What each pick sheet says, in the driver's order and words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.channels.rack import Pallet, Rack
from palletwise.channels.waits import waits
from palletwise.reports import shuttle as words
from palletwise.runtime.words import counted, enum_word, some

MOST_LOADS = 500  # that get a sheet
MOST_ORDERS = 30  # that a sheet's head names
BEFORE, PUTAWAYS, OTHER = "Before the shift", "Putaways", "Other moves"
BEFORE_FIRST = f"Start when the sheet '{BEFORE}' is done."


class Line(NamedTuple):
    steps: str  # as "7" or "7-9". Carrying the shuttle is no step of the plan
    text: str
    details: str = ""
    wait: str = ""


@dataclass
class Sheet:
    name: str  # by which other sheets call it
    title: str
    facts: dict[str, str] = field(default_factory=dict)
    alerts: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)


@dataclass
class _Run:
    """Like moves that follow each other in the plan."""

    move: pb.Move
    step: int
    wait: str
    warning: str
    arrives: str
    count: int = 1


def sheets(shift: pb.Shift, plan: pb.PlanResponse) -> list[Sheet]:
    """Work before the shift, putaways, and then the loads in order. A plan has at least one."""
    homes = _homes(plan)
    runs = _runs(shift, plan, homes)
    found = [Sheet(name, name) for name in (BEFORE, PUTAWAYS, OTHER) if name in runs]
    short = defaultdict(list)
    for it in plan.shortages:
        short[it.period, it.door, "" if it.door else it.order].append(it)
    made = Counter(it.order for it in shift.made if it.kind == pb.MOVE_KIND_PICK and it.order)
    loads_of = Counter(order for load in plan.loads for order in load.orders)
    for load in _with_work(plan)[:MOST_LOADS]:
        order = "" if load.door else next(iter(load.orders), "")
        picked = sum(made[it] for it in load.orders if loads_of[it] == 1)
        found.append(_of_load(load, short[load.period, load.door, order], picked))
    for sheet in found:
        sheet.lines += _lines(runs.get(sheet.name, ()), shift.flow == pb.FLOW_LIFO)
        sheet.facts = sheet.facts or {"Pallets": f"{homes.count(sheet.name):,}"}
    if missing := left_out(plan):
        found[0].alerts.append(missing)
    return found or [Sheet("No moves", "The plan has no moves")]


def left_out(plan: pb.PlanResponse) -> str:
    """Says so, if there are too many loads."""
    if (count := len(_with_work(plan))) <= MOST_LOADS:
        return ""
    return f"Only the first {MOST_LOADS:,} of {count:,} loads have a pick sheet."


def _with_work(plan: pb.PlanResponse) -> list[pb.Load]:
    picked = {move.load for move in plan.moves if move.kind == pb.MOVE_KIND_PICK}
    return [load for load in plan.loads if load.load in picked or not words.is_done(load)]


def _homes(plan: pb.PlanResponse) -> list[str]:
    """The name of each move's sheet."""
    early, names = words.before_shift(plan), {it.load: _name(it) for it in _with_work(plan)}

    def home(i: int, move: pb.Move) -> str:
        if move.kind == pb.MOVE_KIND_PUTAWAY:
            return PUTAWAYS
        return BEFORE if i in early else names.get(move.load, OTHER)

    return [home(i, move) for i, move in enumerate(plan.moves)]


def _name(load: pb.Load) -> str:
    return f"Load {load.load}"


def _of_load(load: pb.Load, shortages: list[pb.Shortage], picked: int) -> Sheet:
    facts = {
        "Departure" if load.time else "Period": words.period(load),
        "Door": load.door,
        "Orders": some(load.orders, MOST_ORDERS, str),
        "Pallets": f"{load.picks:,}",
        "Already picked": f"{picked:,}" if picked else "",
        "Ready (estimate)": words.ready(load),
    }
    alerts = [_short(it) for it in shortages]
    if load.late_s:
        late = words.minutes(load.late_s)
        alerts.insert(0, f"LATE: This load is expected to be ready {late} after its departure.")
    title = ", ".join(filter(None, (_name(load), load.time, load.door and f"door {load.door}")))
    return Sheet(_name(load), title, {name: it for name, it in facts.items() if it}, alerts)


def _short(it: pb.Shortage) -> str:
    order = f" for order {it.order}" if it.order else ""
    why = it.reason or f"Cause: {enum_word(it, 'cause')}."
    return f"SHORT: {counted(it.pallets, 'pallet')} of SKU {it.sku}{order}. {why}"


def _runs(shift: pb.Shift, plan: pb.PlanResponse, homes: list[str]) -> dict[str, list[_Run]]:
    """By sheet. Each is done from top to bottom, so a wait covers that sheet's earlier steps."""
    first = len(shift.made) + 1
    found = defaultdict[str, list[_Run]](list)
    awaited: dict[tuple[str, str], int] = {}
    rack, after_early, told = Rack(shift, shift.made), _after_early_work(homes), set[str]()
    needs = waits(shift, shift.made, plan.moves)
    for i, (move, needed) in enumerate(zip(plan.moves, needs, strict=True)):
        home, others, pallet = homes[i], list[str](), rack.play(move)
        for other in sorted(needed, reverse=True):
            if homes[other] == BEFORE and home in after_early:
                told.add(home)
            elif homes[other] != home and other > awaited.get((home, homes[other]), -1):
                awaited[home, homes[other]] = other
                others.insert(0, f"step {first + other} ({homes[other]})")
        wait = f"Wait for {' and '.join(others)}." if others else ""
        run = _Run(move, first + i, wait, _warning(shift, move, pallet), pallet.arrives)
        if i and homes[i - 1] == home and _continues(run, found[home][-1]):
            found[home][-1].count += 1
        else:
            found[home].append(run)
    for home in told:
        found[home][0].wait = f"{BEFORE_FIRST} {found[home][0].wait}".strip()
    return found


def _after_early_work(homes: list[str]) -> set[str]:
    """The sheets that can wait for all the work before the shift, as it needs none of theirs."""
    end = max((i + 1 for i, home in enumerate(homes) if home == BEFORE), default=0)
    return set(homes[end:]) - set(homes[:end])


def _continues(run: _Run, last: _Run) -> bool:
    alike = (run.move, run.warning, run.arrives) == (last.move, last.warning, last.arrives)
    return alike and not (run.wait or run.move.pallet)


def _warning(shift: pb.Shift, move: pb.Move, pallet: Pallet) -> str:
    """A driver may take a blocker for the order if it has the right SKU."""
    if move.kind == pb.MOVE_KIND_PICK:
        return ""
    if pallet.held:
        return "ON HOLD: do not load."
    day = move.date or shift.start_date or date.today().isoformat()
    return "EXPIRED: do not load." if "" < pallet.expires < day else ""


def _lines(runs: Sequence[_Run], lifo: bool) -> Iterator[Line]:
    shuttle_at = ""
    for run in runs:
        move, wait = run.move, run.wait
        if move.from_channel not in ("", shuttle_at):
            # The wait comes first, as another driver's shuttle may be in that channel until then.
            yield Line("", f"Carry the shuttle to channel {move.from_channel}.", wait=wait)
            shuttle_at, wait = move.from_channel, ""
        steps = f"{run.step}-{run.step + run.count - 1}" if run.count > 1 else str(run.step)
        text = f"{_instruction(move, run.count, lifo)} {run.warning}".strip()
        yield Line(steps, text, _details(move, run.arrives), wait)


def _instruction(move: pb.Move, count: int, lifo: bool) -> str:
    end, source = "front" if lifo else "back", f"channel {move.from_channel}"
    goods = f"pallet {move.pallet}" if move.pallet else counted(count, "pallet")
    if move.kind == pb.MOVE_KIND_PUTAWAY:
        return f"Store {goods} of SKU {move.sku} at the {end} of channel {move.to_channel}."
    if move.kind == pb.MOVE_KIND_PICK:
        source = source if move.from_channel else "staging"
        door = f"door {move.door}" if move.door else "shipping"
        return f"Take {goods} of SKU {move.sku} from {source} to {door}."
    front = "the front pallet" if count == 1 else f"the {count:,} front pallets"
    blocker = f"{front} ({f'{move.pallet}, ' if move.pallet else ''}SKU {move.sku})"
    if move.kind == pb.MOVE_KIND_RELOCATE:
        same = move.to_channel == move.from_channel
        target = "the same channel" if same else f"channel {move.to_channel}"
        return f"Move {blocker} from {source} to the {end} of {target}."
    it = "it" if count == 1 else "each"
    if move.kind == pb.MOVE_KIND_STAGE:
        return f"Take {blocker} from {source}. Put {it} on a staging place."
    return f"Take {blocker} from {source}. Set {it} aside, and do not load it."


def _details(move: pb.Move, arrives: str) -> str:
    due = words.when(move) or f"period {move.period}"
    details = {
        "Order": move.order,
        "Lot": move.lot,
        "Expires": move.expires,
        "Arrives": arrives if move.kind == pb.MOVE_KIND_PUTAWAY else "",
        "Before the picks of": due if move.kind == pb.MOVE_KIND_PUTAWAY else "",
    }
    return " · ".join(f"{name} {value}" for name, value in details.items() if value)
