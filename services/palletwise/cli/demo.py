"""`palletwise demo`."""

from palletwise.cli.options import AnyServer


def demo() -> None:
    """Start a server, and show over gRPC what it decides on bundled data."""
    from palletwise.cli.racks import demo as racks

    with AnyServer().connect("racks") as client:
        racks.run(client)
    print("\nNext: `palletwise serve`, and `palletwise example` for files to try it with.")
