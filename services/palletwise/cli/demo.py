"""`palletwise demo`."""

import shlex
import sys
from pathlib import Path
from shutil import which
from textwrap import fill
from typing import Annotated

from palletwise.cli.options import AnyServer, option
from palletwise.runtime.service_names import ServiceName


def demo(
    out: Annotated[Path, option("The folder for its reports.", metavar="FOLDER")] = Path(
        "palletwise-demo"
    ),
) -> None:
    """Start a server, and show what the four services decide on example data."""
    from palletwise.cli.design import demo as studies
    from palletwise.cli.lanes import demo as lanes_demo
    from palletwise.cli.racks import demo as racks_demo
    from palletwise.cli.shuttle import demo as shuttle_demo

    with AnyServer().connect(*ServiceName, plans=True) as client:
        for name, part in (("racks", racks_demo), ("lanes", lanes_demo), ("shuttle", shuttle_demo)):
            part.run(client, out / f"{name}.html")
            print()
        print("DESIGN: what-if studies")
        for name, study in (
            ("rack-design", studies.rack_beams),
            ("block-layout", studies.block_layout),
            ("areas", studies.storage_areas),
        ):
            text = " ".join(study(client, out / f"{name}.html"))
            print(fill(text, 100, initial_indent="  - ", subsequent_indent="    "))
    print(f"\nA report of each kind is in {out}. Each also says what it assumes.")
    print("Next: `palletwise serve`, and `palletwise example` for files to try it with.")
    # `make demo` runs a command that is not on the PATH.
    command = "palletwise" if which("palletwise") else shlex.quote(sys.argv[0])
    print("To see this data in the console, with vehicles moving, open http://127.0.0.1:8080/")
    print(f"after you have started `{command} web --demo`.")
