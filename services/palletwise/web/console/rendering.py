"""The console's templates, and the answers that are made from them."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlencode

from jinja2 import Environment
from starlette.responses import JSONResponse, Response

from palletwise.reports.parts import Listing, Part, Section
from palletwise.reports.templating import templates_of
from palletwise.runtime.words import counted, enum_word
from palletwise.tables.sheets import MAX_BYTES


class Outcome(NamedTuple):
    """What an action came to. `link` is a label and where it leads."""

    said: Sequence[Part]
    warnings: Iterable[str] = ()
    link: tuple[str, str] | None = None
    good: bool = True

    def response(self) -> Response:
        return JSONResponse({"html": render("outcome.html", outcome=self)})


def go(path: str, /, **query: object) -> Response:
    """The answer to an action that leads to another page."""
    return JSONResponse({"go": link(path, **query)})


def link(path: str, /, **query: object) -> str:
    """Names travel in the query. In a path, one such as ".." would lead elsewhere."""
    given = urlencode({name: value for name, value in query.items() if value not in ("", None)})
    return f"{path}?{given}" if given else path


def render(template: str, /, **values: Any) -> str:
    text = _templates().get_template(template).render(**values)
    return text.encode(errors="replace").decode()


def sentence(text: str) -> str:
    """A refusal starts in lower case, and has no full stop. A file's name must stay as it is."""
    start = text[:1].upper() if re.match(r"[a-z]+ ", text) else text[:1]
    return start + text[1:] + "." * (not text.endswith((".", "?", "!")))


@cache
def _templates() -> Environment:
    templates = templates_of(__package__)
    templates.auto_reload = False
    templates.filters |= {"counted": counted, "word": enum_word, "sentence": sentence}
    templates.tests |= {"listing": lambda it: isinstance(it, Listing)}
    templates.tests |= {"section": lambda it: isinstance(it, Section)}
    templates.globals |= {"link": link, "MAX_UPLOAD_BYTES": MAX_BYTES}
    return templates
