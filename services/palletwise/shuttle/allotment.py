"""Who gets the pallets that are fit to ship, if none is ever blocked."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence


class Allotment:
    """A matching of goods to order lines. A line never loses a pallet to one that is filled later,
    but may have to swap it. So filling lines in their order of precedence serves that order best.
    """

    def __init__(self, goods_of: Sequence[Sequence[int]], supply: Iterable[int]) -> None:
        self._goods_of = goods_of  # by line
        self.spare = list(supply)  # by goods
        self.given: list[Counter[int]] = [Counter() for _ in self.spare]  # by goods and line
        self._exhausted: set[int] = set()  # goods that no swap can free

    def give(self, goods: int, line: int, pallets: int = 1) -> None:
        self.spare[goods] -= pallets
        self.given[goods][line] += pallets

    def restock(self, more: Iterable[int]) -> None:
        self.spare = [spare + pallets for spare, pallets in zip(self.spare, more, strict=True)]
        self._exhausted.clear()

    def fill(self, line: int, wanted: int) -> int:
        """Gives the line up to so many more pallets, and says how many."""
        lacking = wanted
        for goods in self._goods_of[line]:
            if lacking and (pallets := min(lacking, self.spare[goods])):
                self.give(goods, line, pallets)
                lacking -= pallets
        while lacking and (pallets := self._swap_in(line, lacking)):
            lacking -= pallets
        return wanted - lacking

    def _swap_in(self, line: int, most: int) -> int:
        """Finds a chain of lines that each pass goods on, until one can take spare ones."""
        wanted_by: dict[int, int] = {}  # by goods: the line that would take them
        passes: dict[int, int | None] = {line: None}  # by line: the goods that it would give up
        queue = deque([line])
        while queue:
            taker = queue.popleft()
            for goods in self._goods_of[taker]:
                if goods in wanted_by or goods in self._exhausted:
                    continue
                wanted_by[goods] = taker
                if self.spare[goods]:
                    return self._pass_on(goods, wanted_by, passes, most)
                for holder, pallets in self.given[goods].items():
                    if pallets and holder not in passes:
                        passes[holder] = goods
                        queue.append(holder)
        self._exhausted.update(wanted_by)
        return 0

    def _pass_on(
        self, spare: int, wanted_by: dict[int, int], passes: dict[int, int | None], most: int
    ) -> int:
        chain, goods, pallets = [], spare, min(most, self.spare[spare])
        while (old := passes[wanted_by[goods]]) is not None:
            chain.append((wanted_by[goods], goods, old))
            goods, pallets = old, min(pallets, self.given[old][wanted_by[goods]])
        for taker, new, old in chain:
            self.give(new, taker, pallets)
            self.give(old, taker, -pallets)
        self.give(goods, wanted_by[goods], pallets)
        return pallets
