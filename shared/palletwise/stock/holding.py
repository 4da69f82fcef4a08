"""Placing and lifting holds, as a `HoldStockRequest` of either service asks."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

from palletwise.api.common.v1.holds_pb2 import HOLD_SCOPE_LOT, HOLD_SCOPE_SKU, Hold
from palletwise.runtime import checks
from palletwise.runtime.errors import Reason, Refusal, invalid
from palletwise.runtime.words import counted, some
from palletwise.stock.holds import KEPT_S, Holds, covered, escapes, in_words, on
from palletwise.store.state import changed

MAX_ON_GOODS = 100_000
_LISTED, _NAMED = 1_000, 5
_NOTHING_HELD = "No pallet is held. Only a lasting hold covers pallets that come later."


class Site(Protocol):
    holds: Holds
    now_ns: int
    sequence: int

    def here_or_coming(self, name: str, field: str) -> Any:
        """A pallet that is in stock or on its way in."""

    def all_here_or_coming(self, sku: str) -> Iterable[Any]: ...

    def note_lasting(self, hold: Hold, placed: bool) -> None:
        """Emits the change."""

    def near_misses(self, sku: str, lot: str) -> list[str]: ...

    def skus_here_or_coming(self) -> set[str]: ...


class Outcome(NamedTuple):
    pallets: list[Any]  # all that were meant, in their new form, which the caller books
    holds: list[Hold]  # placed or lifted


def check(request: Any) -> None:
    if request.hold_ids:
        if request.pallets or request.sku or not request.release:
            raise invalid(
                "hold_ids",
                "can be given only for a release, and not together with a SKU or pallets",
            )
    elif bool(request.pallets) == bool(request.sku):
        raise invalid("sku", "give either a SKU or pallets")
    if request.lot and not request.sku:
        raise invalid("lot", "can be given only with a SKU")
    if request.lasting and (request.release or not request.sku):
        raise invalid("lasting", "is only for placing a hold on a SKU or lot")
    checks.at_most(request.hold_ids, _LISTED, "hold_ids")
    for field in ("sku", "lot", "reason"):
        checks.text(getattr(request, field), field)


def decide(site: Site, request: Any) -> Outcome:
    outcome = _decide(site, request)
    for pallet in outcome.pallets:
        if pallet.pallet in site.holds.awaited:
            site.holds.awaited.put(pallet.pallet, pallet if pallet.held else None)
    return outcome


def _decide(site: Site, request: Any) -> Outcome:
    if request.hold_ids:
        return _lift_named(site, request.hold_ids)
    if request.sku:
        pallets = _of_goods(site, request.sku, request.lot)
        return (_release_goods if request.release else _hold_goods)(site, request, pallets)
    names = enumerate(request.pallets)
    pallets = [_named(site, name, f"pallets[{i}]") for i, name in names]
    if request.release:
        return _without(pallets, lambda hold: not hold.lasting)
    own = [site.holds.own(pallet, request.reason) for pallet in pallets]
    return Outcome([covered(p, [*on(p), hold]) for p, hold in zip(pallets, own, strict=True)], own)


def answer(site: Site, request: Any, outcome: Outcome) -> dict[str, Any]:
    """The fields of the response, once the pallets are booked."""
    still_held = [pallet for pallet in outcome.pallets if pallet.held and request.release]
    remaining = {hold.hold_id: hold for pallet in still_held for hold in on(pallet)}
    if request.release:  # it keeps back what comes later, even if it covers nothing now
        wider = (it for it in site.holds.of_sku(request.sku) if it.lasting and not it.lot)
        remaining |= {hold.hold_id: hold for hold in wider}
    listed = list(map(site.holds.with_count, list(remaining.values())[:_LISTED]))
    warnings = [f"Not lifted: {in_words(hold)}." for hold in listed[:_NAMED]]
    if len(remaining) > _NAMED:
        warnings.append(f"Not lifted: {counted(len(remaining) - _NAMED, 'other hold')}.")
    misses = [] if outcome.pallets else site.near_misses(request.sku, request.lot)
    warnings += misses
    if request.sku and not request.release:
        warnings += [] if misses else _twins_left_free(site, request.sku, request.lot)
        warnings += [_NOTHING_HELD] * (not outcome.pallets and not request.lasting)
    return {
        "pallets": len(outcome.pallets),
        "holds": list(map(site.holds.with_count, outcome.holds[:_LISTED])),
        "still_held": len(still_held),
        "remaining_holds": listed,
        "warnings": warnings,
    }


def _twins_left_free(site: Site, sku: str, lot: str) -> list[str]:
    """A recall must not miss pallets only because a WMS has padded their lot."""
    skus = site.holds.alike(sku, site.skus_here_or_coming())
    pallets = (pallet for it in skus for pallet in site.all_here_or_coming(it))
    if not (free := [it for it in pallets if escapes(it, sku, lot)]):
        return []
    goods = f"SKU {free[0].sku!r}" + f", lot {free[0].lot!r}" * bool(lot)
    return [
        f"The hold does not cover {counted(len(free), 'pallet')} with almost the same names, such "
        f"as {goods}: {some([it.pallet for it in free], _NAMED)}. These are different names."
    ]


def _named(site: Site, name: str, field: str) -> Any:
    return site.holds.awaited.get(name) or site.here_or_coming(name, field)


def _under(site: Site, hold_ids: Iterable[str], beside: list[Any]) -> list[Any]:
    """Adds their pallets, which may be awaited, or have their goods spelt in another way by now."""
    names = {name for hold_id in hold_ids for name in site.holds.covering(hold_id)}
    others = sorted(names - {pallet.pallet for pallet in beside})
    return [*beside, *(_named(site, name, "") for name in others)]


def _of_goods(site: Site, sku: str, lot: str) -> list[Any]:
    return [pallet for pallet in site.all_here_or_coming(sku) if lot in ("", pallet.lot)]


def _hold_goods(site: Site, request: Any, pallets: list[Any]) -> Outcome:
    """The same hold again is no second one. It reaches the pallets that have come since."""
    _forget_old(site)
    fields = {name: getattr(request, name) for name in ("sku", "lot", "reason", "lasting")}
    same = (it for it in site.holds.of_sku(request.sku) if changed(it, **fields) == it)
    if not (hold := next(same, None)):
        if len(site.holds.on_goods) >= MAX_ON_GOODS:
            message = f"a site has at most {MAX_ON_GOODS:,} holds on lots and SKUs"
            raise Refusal(Reason.TOO_LARGE, message, "sku")
        hold = site.holds.new(HOLD_SCOPE_LOT if request.lot else HOLD_SCOPE_SKU, **fields)
        if hold.lasting:
            site.note_lasting(hold, placed=True)
    site.holds.on_goods.put(hold.hold_id, hold := changed(hold, sequence=site.sequence + 1))
    return Outcome([covered(pallet, [*on(pallet), hold]) for pallet in pallets], [hold])


def _forget_old(site: Site) -> None:
    """A hold that covers nothing is kept for a while, as a late confirm may bring it a pallet."""
    long_ago_s = site.now_ns // 10**9 - KEPT_S
    for hold in site.holds.on_goods.values():  # oldest first
        if hold.hold_time.seconds >= long_ago_s:
            return
        if not (hold.lasting or site.holds.with_count(hold).pallets):
            site.holds.on_goods.remove(hold.hold_id)


def _release_goods(site: Site, request: Any, pallets: list[Any]) -> Outcome:
    records = [it for it in site.holds.of_sku(request.sku) if request.lot in ("", it.lot)]
    ids = {hold.hold_id for hold in records}
    pallets = _under(site, ids, pallets)
    return _without(pallets, lambda it: it.hold_id in ids or not it.scope, _remove(site, records))


def _lift_named(site: Site, hold_ids: Iterable[str]) -> Outcome:
    named = {it: site.holds.named(it, f"hold_ids[{i}]") for i, it in enumerate(hold_ids)}
    records = _remove(site, [hold for hold in named.values() if not hold.pallet])
    return _without(_under(site, named, []), lambda hold: hold.hold_id in named, records)


def _remove(site: Site, records: list[Hold]) -> list[Hold]:
    """Returns the lasting ones, which were in force even without a pallet."""
    for hold in records:
        site.holds.on_goods.remove(hold.hold_id)
        if hold.lasting:
            site.note_lasting(hold, placed=False)
    return [hold for hold in records if hold.lasting]


def _without(
    pallets: Iterable[Any], goes: Callable[[Hold], bool], also: Iterable[Hold] = ()
) -> Outcome:
    lifted, freed = {hold.hold_id: hold for hold in also}, []
    for pallet in pallets:
        lifted |= {hold.hold_id: hold for hold in on(pallet) if goes(hold)}
        freed.append(covered(pallet, (hold for hold in on(pallet) if not goes(hold))))
    return Outcome(freed, list(lifted.values()))
