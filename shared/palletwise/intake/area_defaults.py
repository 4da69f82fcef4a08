"""What an area study starts from."""

import tomllib
from functools import cache
from importlib.resources import files

from google.protobuf.json_format import ParseDict

from palletwise.api.design.v1.areas_pb2 import AreaStudy

MAX_STOCK_READINGS = 5_000_000  # over all articles


@cache
def built_in() -> AreaStudy:
    text = (files("palletwise.intake") / "area_defaults.toml").read_text(encoding="utf-8")
    return ParseDict(tomllib.loads(text), AreaStudy())
