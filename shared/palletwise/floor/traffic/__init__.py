"""Traffic control: routes on which vehicles never meet, and the order in which they pass."""
