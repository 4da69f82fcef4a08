"""What a new pallet gets from the site: its age, and what the article master knows of it."""

from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.racks.warehouse import Warehouse
from palletwise.runtime.errors import invalid
from palletwise.runtime.twins import twin_hint
from palletwise.store.state import changed

_FROM_SKU = "height_mm", "weight_kg", "width_mm", "zone"


def received(site: Warehouse, pallet: pb.Pallet, sequence: int, field: str) -> pb.Pallet:
    """A copy of a new pallet, with nothing left open."""
    return complete(site, changed(pallet), sequence, field)


def complete(site: Warehouse, load: pb.Pallet, sequence: int, field: str) -> pb.Pallet:
    """The same, without a copy."""
    load.receive_sequence = sequence
    if not load.HasField("receive_time"):
        time = load.receive_time
        time.seconds, time.nanos = divmod(site.now_ns, 10**9)
    if sku := site.skus.get(load.sku):
        for name in _FROM_SKU:
            if not getattr(load, name):
                setattr(load, name, getattr(sku, name))
    if not load.height_mm:
        message = "is required, and must be above 0"
        if load.sku and site.skus:
            hint = twin_hint(load.sku, site.skus)
            message = f"is required, as the article master has no height for {load.sku!r}{hint}"
        raise invalid(f"{field}.height_mm", message)
    return load
