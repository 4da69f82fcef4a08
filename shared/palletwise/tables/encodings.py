"""Tells a text file's encoding.

A table has few words among its codes, too few for a statistical guess, which would pick a rare code
page by chance. So each page is first asked whether the words make sense in it.
"""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from palletwise.tables.options import bad_file

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other alphabets make whole words of high bytes, and Central European letters show as symbols.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]|[\x80-\xff]{4}"
    rb"|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbf][a-z]"
)
_ENOUGH_FOR_STATISTICS = 200  # bytes


def detect(source: str, data: bytes, note: Callable[[str, str], None], remedy: str) -> str:
    """`remedy` says what to do about a wrong guess, as in "save it as UTF-8"."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2_000]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        # Around the first such byte, however far down it is.
        sample = data[max(error.start - (1 << 20), 0) : error.start + (1 << 20)]
        text = sample.decode(errors="replace")
        stray = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray:
            line = len(data[: error.start + 1].splitlines())
            raise bad_file(
                f"{source}, row {line}: has a letter that is not UTF-8, unlike the rest of the file"
                f". Type it again, or {remedy}"
            ) from None
        encoding = _code_page(source, sample, remedy)
        note(f"It is not UTF-8, so it is read as {encoding}.", f"If letters look wrong, {remedy}.")
        return encoding
    return "utf-8"


def _code_page(source: str, sample: bytes, remedy: str) -> str:
    distinct = dict.fromkeys(re.findall(rb"[@-{}~\x80-\xff]+", sample))
    words = [word for word in distinct if not word.isascii()][:2_000]
    if not _NOT_WESTERN.search(text := b" ".join(words)):
        return "cp1252"
    fitting = [page for page, sensible in _PAGES.items() if sensible(_decoded(text, page))]
    if len(fitting) == 1:
        return fitting[0]
    if fitting and len(text) < _ENOUGH_FOR_STATISTICS:
        readings = " or ".join(f"{_decoded(words[0], page)!r} in {page}" for page in fitting)
        raise bad_file(f"{source}: its text may be {readings}; {remedy}")
    from charset_normalizer import from_bytes

    guess = from_bytes(text, cp_isolation=fitting or [*_PAGES, "cp1254", "cp1257"]).best()
    return guess.encoding if guess else "cp1252"


def _decoded(text: bytes, page: str) -> str:
    with suppress(UnicodeDecodeError):
        return text.decode(page)
    return ""


def _latin(text: str) -> bool:
    accented = [letter for letter in text if not letter.isascii()]
    return _mostly([letter.isalpha() for letter in accented]) and 2 * len(accented) <= len(text)


def _alphabet(vowels: str) -> Callable[[str], bool]:
    """Words in one case or with a capital, and with as many vowels as speech needs."""

    def sensible(text: str) -> bool:
        words = re.findall(r"[^\0-\x7f]+", text)
        letters = "".join(words).lower()
        cased = [w.isalpha() and (w.islower() or w.isupper() or w.istitle()) for w in words]
        spoken = 0.28 * len(letters) <= sum(map(letters.count, vowels)) <= 0.67 * len(letters)
        return _mostly(cased) and spoken and not _latin(text)

    return sensible


def _everyday(page: str, *ranges: tuple[int, int]) -> Callable[[str], bool]:
    """Characters whose first byte is in the part of a double-byte page that is in daily use."""

    def sensible(text: str) -> bool:
        codes = [letter.encode(page, "replace") for letter in text if not letter.isascii()]
        return _mostly([any(low <= code[0] <= high for low, high in ranges) for code in codes])

    return sensible


def _mostly(verdicts: list[bool]) -> bool:
    return sum(verdicts) > 0.85 * len(verdicts)


_PAGES = {
    "cp1250": _latin,
    "cp1251": _alphabet("аеёиоуыэюяіїєъ"),
    "cp1253": _alphabet("αεηιουωάέήίόύώ"),
    "cp932": _everyday("cp932", (0x81, 0x83), (0x88, 0x98)),
    "gbk": _everyday("gb2312", (0xA1, 0xA3), (0xA8, 0xA8), (0xB0, 0xD7)),
    "cp949": _everyday("cp949", (0xA1, 0xA3), (0xB0, 0xC8)),
}
