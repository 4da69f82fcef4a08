"""The channels of a shuttle rack under a plan's moves, for the service and for reports alike."""
