"""Lists of pallets or places by SKU, for compiled code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palletwise.runtime.compiled import inlined

Numbers = NDArray[np.int32]
NONE = -1


class Chains(NamedTuple):
    """A doubly linked list for each SKU."""

    first: Numbers
    last: Numbers
    next: Numbers
    previous: Numbers


def empty_chains(skus: int, items: int) -> Chains:
    return Chains(*(np.full(size, NONE, np.int32) for size in (skus, skus, items, items)))


@inlined
def link(chains: Chains, sku: int, item: int, after: int) -> None:
    following = chains.first[sku] if after == NONE else chains.next[after]
    _join(chains, sku, after, item)
    _join(chains, sku, item, following)


@inlined
def unlink(chains: Chains, sku: int, item: int) -> None:
    _join(chains, sku, chains.previous[item], chains.next[item])


@inlined
def _join(chains: Chains, sku: int, one: int, following: int) -> None:
    if one == NONE:
        chains.first[sku] = following
    else:
        chains.next[one] = following
    if following == NONE:
        chains.last[sku] = one
    else:
        chains.previous[following] = one
