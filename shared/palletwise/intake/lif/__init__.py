"""A vehicle maker's LIF file as roads, and with a table of stations as a floor.

All that a file says is either kept, or refused, or named in a note.
"""
