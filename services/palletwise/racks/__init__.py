"""Selective pallet racks: the best-fitting slot for a pallet, the moment it arrives."""
