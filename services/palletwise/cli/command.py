"""What all commands share: groups of options, and refusals without a traceback."""

import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, TypeVar, get_type_hints

import typer

from palletwise.cli.helping import Command

F = TypeVar("F", bound=Callable[..., None])

# gRPC's own log lines would come between a person and our messages.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")


def group(text: str) -> typer.Typer:
    return typer.Typer(
        help=text,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 100},
    )


def command(app: typer.Typer, name: str | None = None) -> Callable[[F], F]:
    """Adds a command. A parameter that is a dataclass stands for the options in its fields."""

    def add(function: F) -> F:
        flat: list[inspect.Parameter] = []
        groups: dict[str, tuple[Any, list[str]]] = {}
        for parameter in inspect.signature(function, eval_str=True).parameters.values():
            kind = parameter.annotation
            if isinstance(kind, type) and is_dataclass(kind):
                # An inherited field's annotation is looked up in the module that declared it.
                hints = get_type_hints(kind, include_extras=True)
                fields = inspect.signature(kind).parameters
                groups[parameter.name] = kind, list(fields)
                flat += (field.replace(annotation=hints[key]) for key, field in fields.items())
            else:
                flat.append(parameter)

        @wraps(function)
        def run(**given: Any) -> None:
            grouped = {
                parameter: kind(**{field: given.pop(field) for field in fields})
                for parameter, (kind, fields) in groups.items()
            }
            try:
                function(**given, **grouped)
            except Exception as error:
                if (message := _explain(error)) is None:
                    raise
                print(f"Error: {message}", file=sys.stderr)
                raise typer.Exit(1) from None

        flat = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
        run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
        summary = " ".join((inspect.getdoc(function) or "").partition("\n\n")[0].split())
        app.command(name, cls=Command, short_help=summary)(run)
        return function

    return add


def _explain(error: Exception) -> str | None:
    import grpc

    from palletwise.runtime.errors import Refusal

    if isinstance(error, Refusal):
        if error.field in ("force", "replace_stock"):
            return f"{error.message}. Give --{error.field.replace('_', '-')} to go ahead."
        if error.reason.name == "UNAUTHENTICATED":
            return f"{error}. Give --token-file, or set PALLETWISE_TOKEN."
        return str(error)
    if not isinstance(error, grpc.RpcError):
        return None
    if error.code() == grpc.StatusCode.UNAVAILABLE:
        details = error.details() or ""
        if "refused" in details or "resol" in details:
            return f"no server answers. Start `palletwise serve`, or give --server. ({details})"
        return f"no answer. Does the server want --ca-file, or --client-cert? ({details})"
    if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
        return (
            "the server did not answer in time. After an install or an upgrade, it first compiles "
            "for a minute or two; see its log. A change may still have been made, so check that "
            "before you try again"
        )
    if error.code() == grpc.StatusCode.UNIMPLEMENTED:
        return "the server does not run this service"
    return f"{error.code().name}: {error.details()}"
