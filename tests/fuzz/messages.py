"""Arbitrary protobuf messages, from their descriptors."""

import math

from google.protobuf.descriptor import FieldDescriptor as Field
from hypothesis import strategies as st

PATH_MARK = "no-request-opens-this"
DEEPEST = 6
LONG_LIST = 1_500

_TEXTS = [
    *(
        "",
        " ",
        "\0",
        "a\0b",
        "\n",
        "%s{0}",
        "'; --",
        "0",
        "-1",
        "nan",
        "2027-02-30",
        "\u202e\ufeff",
    ),
    *("\U0001f4e6" * 200, "x" * 201, "\U0001f4e6" * 100_000),
    *(f"/{PATH_MARK}", f"../{PATH_MARK}", f"Europe/{PATH_MARK}", f"file:///{PATH_MARK}"),
]
_FLOATS = [0.0, -0.0, -1.0, 0.5, 1.0, 1e-30, 1e9, 3e38, math.nan, math.inf, -math.inf]


def _integers(low, high):
    edges = [n for n in (low, -1, 0, 1, 2, 1_000, 10**6, 2**31 - 1, high) if n >= low]
    return st.sampled_from(edges) | st.integers(0, 20) | st.integers(low, high)


_SCALARS = {
    Field.CPPTYPE_INT32: _integers(-(2**31), 2**31 - 1),
    Field.CPPTYPE_INT64: _integers(-(2**63), 2**63 - 1),
    Field.CPPTYPE_UINT32: _integers(0, 2**32 - 1),
    Field.CPPTYPE_UINT64: _integers(0, 2**64 - 1),
    Field.CPPTYPE_ENUM: st.integers(-1, 8) | st.just(2**31 - 1),
    Field.CPPTYPE_BOOL: st.booleans(),
    Field.CPPTYPE_FLOAT: st.sampled_from(_FLOATS) | st.floats(width=32),
    Field.CPPTYPE_DOUBLE: st.sampled_from([*_FLOATS, 5e-324, 1.7e308]) | st.floats(),
    Field.CPPTYPE_STRING: st.sampled_from(_TEXTS) | st.text(max_size=8),
}


@st.composite
def changed(draw, samples, words):
    """One of the samples, with a few changes anywhere in it.

    From a sound request, that gets past the first checks. From an empty one, it is anything.
    `words` are names that the server knows, to be put in the wrong places.
    """
    sample = draw(st.sampled_from(samples))
    message = type(sample)()
    message.CopyFrom(sample)
    for _ in range(draw(st.sampled_from([1, 1, 1, 2, 2, 3, 8]))):
        _change(draw, draw(st.sampled_from(list(_parts(message)))), words, DEEPEST)
    return message


def _parts(message):
    """The message, and some of those in it."""
    yield message
    for field, value in message.ListFields():
        if field.message_type and not field.message_type.GetOptions().map_entry:
            for part in value[:3] if field.is_repeated else [value]:
                yield from _parts(part)


def _change(draw, message, words, depth):
    if not (message.DESCRIPTOR.fields and depth):
        return
    field = draw(st.sampled_from(list(message.DESCRIPTOR.fields)))
    value = getattr(message, field.name)
    action = draw(st.sampled_from(["set"] * 6 + ["clear", "repeat"]))
    if action == "clear":
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        key, entry = field.message_type.fields
        if entry.message_type:
            _change(draw, value[_scalar(draw, key, words)], words, depth - 1)
        else:
            value[_scalar(draw, key, words)] = _scalar(draw, entry, words)
    elif field.is_repeated and action == "repeat" and value:
        small = message.ByteSize() < 2_000
        value.extend([value[0]] * (draw(st.sampled_from([1, LONG_LIST])) if small else 1))
    elif field.message_type:
        part = value.add() if field.is_repeated else value
        part.SetInParent()
        for _ in range(draw(st.integers(0, 3))):
            _change(draw, part, words, depth - 1)
    elif field.is_repeated:
        at = draw(st.integers(0, min(len(value), 3)))
        value[at : at + 1] = [_scalar(draw, field, words)]
    else:
        setattr(message, field.name, _scalar(draw, field, words))


def _scalar(draw, field, words):
    if field.type == Field.TYPE_BYTES:
        return draw(st.binary(max_size=20))
    if field.type == Field.TYPE_STRING and words and draw(st.integers(0, 2)) == 0:
        return words[draw(st.integers(0, 99)) % len(words)]
    return draw(_SCALARS[field.cpp_type])


def words_in(messages):
    """The short texts in some messages, in a fixed order."""
    found = {}
    for part in (part for message in messages for part in _parts(message)):
        for field, value in part.ListFields():
            if field.type == Field.TYPE_STRING:
                found.update(dict.fromkeys(value if field.is_repeated else [value]))
    return list(found)
