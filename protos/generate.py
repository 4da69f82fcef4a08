"""The build hook that turns the schemas into the package palletwise.api."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateStubs(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        for stale in (root / "shared/palletwise/api").rglob("*_pb2*.py*"):
            stale.unlink()
        outputs = [
            f"--{kind}_out=shared" for kind in ("python", "grpc_python", "mypy", "mypy_grpc")
        ]
        schemas = [str(path.relative_to(root)) for path in sorted(root.glob("protos/**/*.proto"))]
        command = [sys.executable, "-m", "grpc_tools.protoc", "-Iprotos", *outputs, *schemas]
        # protoc looks for the typing plug-ins on the PATH, and the environment may not be active.
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
        subprocess.run(command, cwd=root, check=True, env={**os.environ, "PATH": path})
