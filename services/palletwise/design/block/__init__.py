"""Studies of block-stacking floors."""
