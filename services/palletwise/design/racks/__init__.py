"""The rack study: the fewest banks, and where to set their beams."""
