"""How every page's templates are filled: all text is escaped, and a missing value is an error."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from palletwise.reports.parts import shown


def templates_of(package: str) -> Environment:
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"shown": shown, "prose": _prose}
    return templates


def _prose(text: str) -> Markup:
    """No line ends between a figure and its unit, and a `key` is set as code."""
    quantity = r"\d[\d,.]* (?:[kcm]?m[²³]?|s|min|h|kg|t)\b"
    kept = re.sub(quantity, r'<span class="quantity">\g<0></span>', str(escape(text)))
    return Markup(re.sub("`([^`<]+)`", r"<code>\1</code>", kept))
