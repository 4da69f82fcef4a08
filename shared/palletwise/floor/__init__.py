"""Block-stacking floors: distances, and the rules that the live service and the simulator share."""
