"""Reports and files to save, as answers."""

import re
from urllib.parse import quote

from starlette.responses import HTMLResponse, Response

# A report brings its scripts and styles along. The sandbox gives it an origin of its own, so that
# it can call nothing here.
_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; img-src data: blob:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; frame-ancestors 'self'"
)
# The page around it cannot look in, so the report says how tall it is.
_FRAMED = """<style>.masthead { display: none } html { overflow-y: hidden }</style><script>
new ResizeObserver(() => parent.postMessage(
  { reportHeight: document.documentElement.getBoundingClientRect().height }, "*",
)).observe(document.documentElement);
</script>"""
_PRINTED = "<script>addEventListener('load', () => print())</script>"


def report(html: str, view: str, file_name: str) -> Response:
    """`view` is "frame", "save", "print", or anything else for a page of its own."""
    if view == "save":
        return download(html.encode(errors="replace"), file_name, "text/html")
    start, end, rest = html.rpartition("</body>")
    if view == "print":  # its own policy allows no script, and the header's is strict enough
        start = re.sub('<meta http-equiv="Content-Security-Policy"[^>]*>', "", start, count=1)
    added = {"frame": _FRAMED, "print": _PRINTED}.get(view, "")
    content = (start + added + end + rest).encode(errors="replace")
    return HTMLResponse(content, headers={"content-security-policy": _POLICY})


def download(content: bytes, file_name: str, media_type: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(file_name, safe='')}"
    return Response(content, media_type=media_type, headers={"content-disposition": disposition})
