"""A pallet as a move names it, and the staging places that such a move picks from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb

Unit = pb.Pallet | pb.Arrival
U = TypeVar("U", bound=Unit)


def is_meant(unit: Unit, move: pb.Move) -> bool:
    return (
        unit.sku == move.sku
        and move.pallet in ("", unit.pallet)
        and move.lot in ("", unit.lot)
        and move.expires in ("", unit.expires)
    )


def described(unit: Unit) -> str:
    return repr(" ".join(filter(None, (unit.sku, unit.pallet, unit.lot, unit.expires))))


class Pool(Generic[U]):
    """Pallets of which any can be taken."""

    def __init__(self, units: Iterable[U]) -> None:
        self._by_sku: dict[str, dict[tuple[object, ...], list[U]]] = defaultdict(dict)
        self.size = 0
        for unit in units:
            self.add(unit)

    def __iter__(self) -> Iterator[U]:
        return (it for kinds in self._by_sku.values() for alike in kinds.values() for it in alike)

    def add(self, unit: U) -> None:
        key = unit.held, unit.pallet, unit.lot, unit.expires
        self._by_sku[unit.sku].setdefault(key, []).append(unit)
        self.size += 1

    def take(self, move: pb.Move) -> U | None:
        """If several could be meant, it is one that is just as the move says, and not held."""
        kinds = self._by_sku[move.sku]
        key: tuple[object, ...] | None = (False, move.pallet, move.lot, move.expires)
        if key not in kinds:
            key = min((it for it in kinds if is_meant(kinds[it][0], move)), default=None)
        if key is None:
            return None
        unit, self.size = kinds[key].pop(0), self.size - 1
        if not kinds[key]:
            del kinds[key]
        return unit
