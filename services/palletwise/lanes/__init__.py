"""The lanes service: lanes and vehicles on a block-stacking floor."""
