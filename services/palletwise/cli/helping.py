"""`--help`: flags in groups, each with a plain placeholder and its default."""

import inspect
from collections import defaultdict
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.core import TyperCommand

# By the end of a flag's name. The first that fits is taken.
_PLACEHOLDERS = {
    "_m_s": "M/S",
    "_mm": "MM",
    "_kg": "KG",
    "_s": "SECONDS",
    "_days": "DAYS",
    "_percent": "PERCENT",
    "port": "PORT",
    "server": "HOST:PORT",
    "time_zone": "ZONE",
    "_id": "ID",
    "reason": "TEXT",
    "reference": "TEXT",
    "site": "NAME",
}
_FIRST, _LAST = ("Arguments", "Options"), ("Reading files", "Output", "Server", "Access")
FLAG_COLUMN = 30


class Command(TyperCommand):
    def format_help(self, context: Any, formatter: Any) -> None:
        self.format_usage(context, formatter)
        formatter.write_paragraph()
        formatter.write_text(inspect.cleandoc(self.help or ""))
        groups = defaultdict(list)
        declared = inspect.signature(self.callback).parameters if self.callback else {}
        for parameter in self.params:
            positional = parameter.param_type_name == "argument"
            name = getattr(parameter, "rich_help_panel", None) or _FIRST[not positional]
            label = (
                _argument(parameter)
                if positional
                else _flag(parameter, declared[str(parameter.name)].annotation)
            )
            groups[name].append((label, _about(parameter)))
        own = [name for name in groups if name not in _FIRST + _LAST]
        for name in filter(groups.__contains__, (*_FIRST, *own, *_LAST)):
            with formatter.section(name):
                formatter.write_dl(groups[name], col_max=FLAG_COLUMN)

    def collect_usage_pieces(self, context: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [
            "[OPTIONS]",
            *(_argument(p) if p.required else f"[{_argument(p)}]" for p in arguments),
        ]


def _argument(parameter: Any) -> str:
    return str(parameter.metavar or parameter.name.upper() + "..." * (parameter.nargs == -1))


def _flag(parameter: Any, annotation: object) -> str:
    names = ", ".join((*parameter.opts, *parameter.secondary_opts))
    if parameter.is_flag:
        return names
    return f"{names} {parameter.metavar or _placeholder(parameter.name, annotation)}"


def _placeholder(name: str, kind: object) -> str:
    while get_origin(kind) not in (None, Literal):  # through Annotated, `| None` and list
        kind = get_args(kind)[0]
    if choices := get_args(kind):
        return "|".join(choices)
    if kind is Path:
        return "FILE"
    by_name = next((word for end, word in _PLACEHOLDERS.items() if name.endswith(end)), "")
    return by_name or ("N" if kind in (int, float) else name.upper())


def _about(parameter: Any) -> str:
    """A default of None leaves the choice to the server, so the flag's own text names it."""
    sentences, default = [parameter.help], parameter.default
    if parameter.param_type_name == "option":
        if parameter.required:
            sentences.append("Required.")
        elif default not in (None, "") and not parameter.is_flag:
            sentences.append(f"Default: {default}.")
        if parameter.multiple:
            sentences.append("May be repeated.")
    if parameter.envvar:
        sentences.append(f"Variable: {parameter.envvar}.")
    return " ".join(sentences)
