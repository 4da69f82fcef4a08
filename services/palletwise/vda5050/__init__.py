"""The link: a master control for VDA 5050 vehicles, and a client of the lanes service."""
