"""The holds of a site.

A pallet's record lists the holds that cover it, so they go wherever it goes, and end with it. A
hold on a lot or SKU is a record of the site too, as it may have to cover a pallet that comes later.
So is a held pallet whose putaway has ended without it. It is awaited, as it may yet come.
"""

from collections import Counter
from collections.abc import Collection, Container, Iterable
from typing import Any

from google.protobuf.message import Message
from sortedcontainers import SortedDict, SortedList

from palletwise.api.common.v1.holds_pb2 import HOLD_SCOPE_PALLET, HOLD_SCOPE_SKU, Hold, HoldScope
from palletwise.runtime.errors import Reason, Refusal, not_found
from palletwise.runtime.twins import are_twins, likeness, twin_hint, twins_among
from palletwise.store.state import Records, State, changed, new_id, page, stamp

MAX_ON_PALLET = 100
KEPT_S = 30 * 86_400  # for a putaway that is confirmed late, or made again


def on(pallet: Any) -> list[Hold]:
    """The first release kept only a flag, which stands for a hold without a scope."""
    if not pallet.held or pallet.holds:
        return list(pallet.holds)
    goods = {"pallet": pallet.pallet, "sku": pallet.sku, "lot": pallet.lot}
    return [Hold(hold_id=f"h-{pallet.pallet}", reason=pallet.hold_reason, **goods)]


def covered(pallet: Any, holds: Iterable[Hold]) -> Any:
    """A copy of a pallet, under these holds and no others."""
    by_id = {hold.hold_id: changed(hold, sequence=0) for hold in holds}
    if len(by_id) > MAX_ON_PALLET:
        message = f"pallet {pallet.pallet!r} would have over {MAX_ON_PALLET} holds"
        raise Refusal(Reason.TOO_LARGE, message)
    copy = changed(pallet, held=bool(by_id))
    copy.ClearField("holds")
    copy.holds.extend(by_id.values())
    copy.hold_reason = copy.holds[-1].reason if by_id else ""
    return copy


def escapes(pallet: Any, sku: str, lot: str) -> bool:
    """Whether a hold on these goods misses a pallet of a like SKU only by its spelling.

    A hold for another reason, such as a dent, does not count: it may be lifted before a recall is.
    """
    if lot and not are_twins(pallet.lot, lot):
        return False
    on_goods = (hold for hold in on(pallet) if not hold.pallet)
    return not any(are_twins(hold.sku, sku) and are_twins(hold.lot, lot) for hold in on_goods)


def in_words(hold: Hold) -> str:
    """Such as "the lasting hold on lot 'L7' of SKU 'JAM' (recall)"."""
    goods = f"lot {hold.lot!r} of " * bool(hold.lot) + f"SKU {hold.sku!r}"
    subject = f"pallet {hold.pallet!r}" if hold.pallet else goods
    why = f" ({hold.reason})" if hold.reason else ""
    return f"the {'lasting ' * hold.lasting}hold on {subject}{why}"


class Holds:
    def __init__(self, site: State, pallet: type[Message], articles: Container[str]) -> None:
        self._site, self._articles = site, articles
        self.awaited: Records[Any] = Records(site, "awaited", pallet, self._awaited_changed)
        self.on_goods = Records(site, "hold", Hold, self._record_changed)
        self._by_sku: dict[str, dict[str, Hold]] = {}  # those records, by id
        self._spellings: dict[str, set[str]] = {}  # the SKUs of `_by_sku`, by their likeness
        self._in_force: SortedDict[str, bytes] = SortedDict()
        # By hold. They are counted, as a pallet may have two records for a moment.
        self._pallets: dict[str, Counter[str]] = {}
        self._waits: SortedList[tuple[int, str]] = SortedList()  # since which second

    def new(self, scope: HoldScope.ValueType, **fields: Any) -> Hold:
        return Hold(hold_id=new_id("h"), scope=scope, hold_time=stamp(self._site.now_ns), **fields)

    def own(self, pallet: Any, reason: str) -> Hold:
        """The pallet's own hold for this reason, which may be a new one."""
        known = (it for it in pallet.holds if (it.scope, it.reason) == (HOLD_SCOPE_PALLET, reason))
        goods = {"pallet": pallet.pallet, "sku": pallet.sku, "lot": pallet.lot}
        return next(known, None) or self.new(HOLD_SCOPE_PALLET, reason=reason, **goods)

    def of_sku(self, sku: str) -> list[Hold]:
        """Those on the SKU and on its lots, oldest first."""
        return [hold for _, hold in sorted(self._by_sku.get(sku, {}).items())]

    def lasting_alike(self, sku: str) -> list[Hold]:
        """The lasting ones on this SKU and on its near twins."""
        skus = self.alike(sku, self._spellings.get(likeness(sku), ())) if self._spellings else ()
        return [hold for it in skus for hold in self.of_sku(it) if hold.lasting]

    def alike(self, sku: str, skus: Collection[str]) -> list[str]:
        """The SKU and its near twins, unless the article master lists both as articles."""
        listed = sku in self._articles
        found = twins_among(sku, skus)
        return [it for it in found if it == sku or not (listed and it in self._articles)]

    def named(self, hold_id: str, field: str) -> Hold:
        if hold_id not in self._in_force:
            raise not_found(field, "hold", hold_id)
        return Hold.FromString(self._in_force[hold_id])

    def in_force(self) -> dict[str, Hold]:
        return {name: Hold.FromString(stored) for name, stored in self._in_force.items()}

    def with_count(self, hold: Hold) -> Hold:
        return changed(hold, pallets=len(self.covering(hold.hold_id)))

    def page(self, size: int, token: str, sku: str) -> tuple[list[Hold], str]:
        def read(hold_id: str) -> Hold:
            return self.with_count(Hold.FromString(self._in_force[hold_id]))

        return page(self._in_force, read, size, token, lambda hold: sku in ("", hold.sku))

    def covering(self, hold_id: str) -> Collection[str]:
        """The ids of its pallets."""
        return self._pallets.get(hold_id, ())

    def other_goods(self, known: Any, now: Any) -> bool:
        """Whether a pallet id has come back with a new load."""
        return self.other_sku(known, now) or _differ(known.lot, now.lot)

    def other_sku(self, known: Any, now: Any) -> bool:
        both_listed = known.sku in self._articles and now.sku in self._articles
        return bool(known.sku != now.sku) if both_listed else _differ(known.sku, now.sku)

    def inherited(self, known: Any, now: Any) -> list[Hold]:
        """The holds that stay with a pallet id. `known` may be None."""
        if not known or self.other_sku(known, now):
            return []
        same_lot = not _differ(known.lot, now.lot)
        return [hold for hold in on(known) if same_lot or hold.scope == HOLD_SCOPE_SKU]

    def admitted(self, pallet: Any, kept: Iterable[Hold] = ()) -> Any:
        """A pallet from a request, under the holds that it `kept`, asks for, and arrives into.

        A count that calls a held pallet held adds nothing, or it would outlast the lot's hold.
        """
        holds, awaited = list(kept), self.awaited.get(pallet.pallet)
        if not (holds or awaited or pallet.held or pallet.holds or pallet.sku in self._by_sku):
            return pallet
        known = holds and pallet.hold_reason in {"", *(hold.reason for hold in holds)}
        holds += self.inherited(awaited, pallet)
        if pallet.held and not known:
            holds.append(self.own(covered(pallet, holds), pallet.hold_reason))
        return covered(pallet, [*holds, *(it for it in self.matching(pallet) if it.lasting)])

    def caught_up(self, pallet: Any, since_sequence: int) -> Any:
        """A pallet that was on its way without an open record, under the holds that it has now."""
        unscoped = (hold for hold in on(pallet) if not hold.scope)
        kept = self.inherited(self.awaited.get(pallet.pallet), pallet)
        missed = (it for it in self.matching(pallet) if it.lasting or it.sequence > since_sequence)
        return covered(pallet, [*unscoped, *kept, *missed])

    def wait_for(self, pallet: Any) -> None:
        """Its putaway or store has ended without it. A lasting hold would reach it anyway."""
        if holds := [hold for hold in on(pallet) if not hold.lasting]:
            record = covered(pallet, holds)
            record.receive_time.FromNanoseconds(self._site.now_ns)
            self.awaited.put(pallet.pallet, record)

    def stop_waiting(self, name: str) -> None:
        if name in self.awaited:
            self.awaited.remove(name)

    def give_up_waiting(self) -> None:
        while self._waits and self._waits[0][0] + KEPT_S < self._site.now_ns // 10**9:
            self.awaited.remove(self._waits[0][1])

    def follow(self, old: Any, new: Any) -> None:
        """The site calls this for each change to a pallet that is in stock or on its way in."""
        for pallet, step in ((old, -1), (new, 1)):
            for hold in on(pallet) if pallet and pallet.held else ():
                names = self._pallets.setdefault(hold.hold_id, Counter())
                names[pallet.pallet] += step
                if not names[pallet.pallet]:
                    del names[pallet.pallet]
                self._file(hold)

    def matching(self, pallet: Any) -> list[Hold]:
        """Those on its SKU and its lot, whether they cover it or not."""
        return [hold for hold in self.of_sku(pallet.sku) if hold.lot in ("", pallet.lot)]

    def _awaited_changed(self, old: Any, new: Any) -> None:
        self.follow(old, new)
        if old:
            self._waits.remove((old.receive_time.seconds, old.pallet))
        if new:
            self._waits.add((new.receive_time.seconds, new.pallet))

    def _record_changed(self, old: Hold | None, new: Hold | None) -> None:
        if old:
            del self._by_sku[old.sku][old.hold_id]
            if not self._by_sku[old.sku]:
                del self._by_sku[old.sku]
                self._spellings[alike := likeness(old.sku)].remove(old.sku)
                if not self._spellings[alike]:
                    del self._spellings[alike]
            self._file(old)
        if new:
            self._by_sku.setdefault(new.sku, {})[new.hold_id] = changed(new)
            self._spellings.setdefault(likeness(new.sku), set()).add(new.sku)
            self._file(new)

    def _file(self, hold: Hold) -> None:
        hold_id = hold.hold_id
        record = self._by_sku.get(hold.sku, {}).get(hold_id)
        if self._pallets.get(hold_id) or (record and record.lasting):
            self._in_force[hold_id] = (record or hold).SerializeToString()
        else:
            self._in_force.pop(hold_id, None)
        if not self._pallets.get(hold_id):
            self._pallets.pop(hold_id, None)


def _differ(old: str, new: str) -> bool:
    """A blank says nothing, and a near twin, such as 47 for 0047, is a slip or its correction."""
    return bool(old) and new not in ("", old) and not twin_hint(new, [old])
