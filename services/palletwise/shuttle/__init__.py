"""Deep shuttle channels: the pick plan with the fewest blockages."""
