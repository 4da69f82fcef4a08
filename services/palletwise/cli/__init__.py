"""The `palletwise` command: the only place that knows every service."""
