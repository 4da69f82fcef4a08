"""The second door: HTTP and JSON, and the console. It is a client of the four services."""
