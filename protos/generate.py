"""The build hook that turns the schemas into the package palletwise.api."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# On import, because that is before pip fetches this hook's dependencies, or tries to compile them.
runpy.run_path(str(Path(__file__).parent.parent / "check_platform.py"), run_name="__main__")

IMPORTS = "build/imports"
# The stubs drop the schemas' comments, which the OpenAPI description and the console show.
COMMENTED = "shared/palletwise/api/schemas.binpb"


def copy_imports(folder: Path) -> None:
    """Google's schemas, under the names that their Python modules register."""
    google = Path(find_spec("google.longrunning.operations_pb2").origin).parent.parent
    needed = "annotations", "client", "field_behavior", "http", "launch_stage"
    for name in ("longrunning/operations_proto", "rpc/status", *(f"api/{n}" for n in needed)):
        copy = folder / f"google/{name.removesuffix('_proto')}.proto"
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(google / f"{name}.proto", copy)


class GenerateStubs(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        for stale in (root / "shared/palletwise/api").rglob("*_pb2*.py*"):
            stale.unlink()
        copy_imports(root / IMPORTS)
        outputs = [
            f"--{kind}_out=shared" for kind in ("python", "grpc_python", "mypy", "mypy_grpc")
        ]
        schemas = [str(path.relative_to(root)) for path in sorted(root.glob("protos/**/*.proto"))]
        protoc = sys.executable, "-m", "grpc_tools.protoc", "-Iprotos", f"-I{IMPORTS}"
        outputs += f"--descriptor_set_out={COMMENTED}", "--include_source_info", "--include_imports"
        command = [*protoc, *outputs, *schemas]
        # protoc looks for the typing plug-ins on the PATH, and the environment may not be active.
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
        subprocess.run(command, cwd=root, check=True, env={**os.environ, "PATH": path})
