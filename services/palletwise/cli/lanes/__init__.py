"""`palletwise lanes`."""
