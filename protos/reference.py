"""Writes docs/api/ from the schemas' comments. With --check it only says whether that is needed."""

import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

ROOT = Path(__file__).parent.parent
MESSAGES, ENUMS, SERVICES, MEMBERS = 4, 5, 6, 2  # field numbers in descriptor.proto


def pages() -> dict[str, str]:
    buf = Path(sys.executable).with_name("buf")
    command = [buf, "build", "protos", "--exclude-imports", "--as-file-descriptor-set", "-o", "-"]
    files = FileDescriptorSet.FromString(subprocess.check_output(command, cwd=ROOT)).file
    lines: dict[str, list[str]] = defaultdict(list)
    for file in sorted(files, key=lambda file: (not file.service, file.name)):
        lines[file.package] += sections(file)
    note = "Generated from the comments in protos/ by `make format`."
    return {
        package.split(".")[2]: "\n".join([f"# {package}", "", note, *text, ""])
        for package, text in lines.items()
    }


def sections(file: Any) -> Iterator[str]:
    comments = {tuple(at.path): at.leading_comments for at in file.source_code_info.location}

    def about(*path: int) -> str:
        kept = (line for line in comments.get(path, "").splitlines() if "buf:lint" not in line)
        return " ".join(" ".join(kept).split()).replace("|", "\\|").replace("<", "&lt;")

    def link(name: str) -> str:
        package, _, short = name.lstrip(".").rpartition(".")
        if not package.startswith("palletwise."):
            return f"`{package}.{short}`"
        page = "" if package == file.package else f"{package.split('.')[2]}.md"
        return f"[{short}]({page}#{short.lower()})"

    def call(method: Any) -> str:
        request = "stream " * method.client_streaming + link(method.input_type)
        return f"{request} → {'stream ' * method.server_streaming}{link(method.output_type)}"

    def kind(field: Any) -> str:
        plain = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
        label = "repeated " * (field.label == field.LABEL_REPEATED)
        label += "optional " * field.proto3_optional
        return label + (link(field.type_name) if field.type_name else plain)

    for number, items, members, header, describe in (
        (SERVICES, file.service, "method", "RPC | Messages", call),
        (MESSAGES, file.message_type, "field", "Field | Type", kind),
        (ENUMS, file.enum_type, "value", "Value | Number", lambda value: value.number),
    ):
        for i, item in enumerate(items):
            if item.name.startswith("Stored") or item.name == "ChangeList":  # no call has these
                continue
            yield from ("", f"## {item.name}", "", about(number, i))
            if rows := getattr(item, members):
                yield from ("", f"| {header} | |", "| --- | --- | --- |")
            for j, row in enumerate(rows):
                yield f"| `{row.name}` | {describe(row)} | {about(number, i, MEMBERS, j)} |"


if __name__ == "__main__":
    for name, text in pages().items():
        path = ROOT / "docs/api" / f"{name}.md"
        if "--check" not in sys.argv:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            sys.exit(f"docs/api/{name}.md is out of date; run `make format`")
