"""Random rows of every declared table, saved in a random form, are read back as they were."""

import csv
import gzip
import io
import random
from dataclasses import replace
from datetime import date, datetime, timedelta, timezone
from unittest.mock import ANY
from zoneinfo import ZoneInfo

import pytest

from palletwise.intake import forms
from palletwise.intake.movement_types import Movement
from palletwise.languages import ENGLISH, languages
from palletwise.tables.amounts import Amount
from palletwise.tables.dates import Day, Time
from palletwise.tables.kinds import Choice, Label, Text
from palletwise.tables.numbers import Number
from palletwise.tables.periods import Period
from palletwise.tables.table import Form
from tests.tables import saved

FORMS = {name: form for name, form in vars(forms).items() if isinstance(form, Form)}
ZONE = "America/New_York"
IN_BASE_UNITS = {
    "mm": {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "ft": 304.8},
    "m": {"mm": 0.001, "cm": 0.01, "m": 1, "in": 0.0254, "ft": 0.3048},
    "kg": {"kg": 1, "t": 1000, "lb": 0.45359237},
    "day": {"day": 1, "hour": 24, "week": 1 / 7},
}
DAYS = ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y"]


def texts(rng, kind, count, typed):
    def name(i):
        odd = "".join(rng.choices(["Kühl", "Café", *'AZ09-/;,|"'], k=rng.randrange(9)))
        return rng.choice([f"00{i}", f"{10**19 + i}", f"01-02-0{i}", f"{i}.10", f"{i} {odd}x"])

    values = [name(i) for i in range(count)]
    quoted = not typed and rng.random() < 0.2
    return values, [f'="{v}"' if quoted and v.isdigit() else v for v in values], ""


def choices(rng, kind, count, typed):
    words = rng.choices(list(kind.words), k=count)
    cells = [rng.choice([word, *in_any_language(kind.section, word)]).title() for word in words]
    return list(map(AS_READ.get(kind.section, str), words)), cells, ""


def labels(rng, kind, count, typed):
    values = [f"WH/Shelf {i}" for i in range(count)]
    return values, values.copy(), ""


def amounts(rng, kind, count, typed):
    values, cells, _ = numbers(rng, Number(1, 5000, whole=True), count, typed)
    return [(value, ANY) for value in values], cells, ""


def in_any_language(section, key):
    return [w for it in languages().values() for w in it.sections.get(section, {}).get(key, ())]


def numbers(rng, kind, count, typed):
    low, high = max(kind.low, -5000) + 1, min(kind.high, 5000) - 1
    if kind.whole:
        values = rng.sample(range(int(low), int(high) + 1), count)
    else:
        values = [rng.uniform(low, high) for _ in range(count)]
    units = IN_BASE_UNITS.get(kind.unit, {"": 1}) if kind.scale else {"": 1}
    unit = rng.choice(list(units))
    in_cell = unit and rng.random() < 0.3
    cells = [value / units[unit] for value in values]
    if in_cell or not typed:
        group, mark = rng.choice(["..", ",.", ".,", " ,", "'.", ",,"])
        marks = str.maketrans({",": group * (group != mark), ".": mark})
        cells = [f"{cell:,.7f}".translate(marks) + f" {unit}" * bool(in_cell) for cell in cells]
    return [pytest.approx(value, abs=1e-3) for value in values], cells, "" if in_cell else unit


def moments(rng, count):
    # The first settles whether the day or the month comes first.
    later = (datetime(2026, 1, 1) + timedelta(seconds=rng.randrange(10**9)) for _ in range(count))
    return [datetime(2030, 12, 31, 12, 5), *later][:count]


def days(rng, kind, count, typed):
    values, style = [moment.date() for moment in moments(rng, count)], rng.choice(DAYS)
    cells = values if typed else [f"{day:{style}}" for day in values]
    if rng.random() < 0.1 and kind != Period(clock=True):  # there, 60000 is six o'clock
        cells = [(day - date(1899, 12, 30)).days for day in values]
    return [str(day) for day in values], cells, ""


def times(rng, kind, count, typed):
    naive = moments(rng, count)
    zone = rng.choice([None, None, timezone(timedelta(hours=5, minutes=30))])
    aware = [moment.replace(tzinfo=zone or ZoneInfo(ZONE)) for moment in naive]
    clock = rng.choice(["%H:%M:%S", "%I:%M:%S %p"])
    style = f"{rng.choice(DAYS[2:])} {clock}" if rng.random() < 0.7 else "%Y-%m-%dT%H:%M:%S"
    cells = naive if typed and not zone else [f"{m:{style + '%z' * bool(zone)}}" for m in aware]
    return [int(moment.timestamp()) * 10**6 for moment in aware], cells, ""


MAKERS = {Text: texts, Choice: choices, Number: numbers, Day: days, Period: days, Time: times}
MAKERS |= {Label: labels, Amount: amounts}
AS_READ = {"flag": "yes".__eq__, "direction": lambda way: Movement(way, word=ANY)}


def heading(rng, column, unit):
    known = languages()[ENGLISH].sections["headers"]
    others = [
        word for term in column.terms.split() or [column.stem] for word in known.get(term, ())
    ]
    name = rng.choice([column.stem.replace("_", " "), *others])
    name += rng.choice([" ({})", " [{}]", "_{}", " in {}"]).format(unit) if unit else ""
    return rng.choice([str.upper, str.title, " {} ".format])(name)


def as_text(rng, lines):
    text, delimiter = io.StringIO(), rng.choice(",;\t|")
    text.write(f"sep={delimiter}\n" * rng.randrange(2))
    end, quoting = rng.choice(["\n", "\r\n", "\r"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(lines)
    content = text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )
    return gzip.compress(content) if rng.random() < 0.2 else content


@pytest.mark.parametrize("name", FORMS)
def test_any_table_in_any_form_reads_the_same(read, name):
    form, rng = replace(FORMS[name], sift=lambda table: ()), random.Random(name)
    for save in [saved.xlsx, saved.xls, saved.ods, *[None] * 40]:
        count, expected = rng.randint(1, 6), {}
        columns = [["Remark", *["a; b, c"] * count], [""] * (count + 1)]
        for column in form.columns:
            if column.required or rng.random() < 0.6:
                make = next(m for kind, m in MAKERS.items() if isinstance(column.kind, kind))
                values, cells, unit = make(rng, column.kind, count, save)
                if column.may_be_blank and count > 1:
                    values[-1], cells[-1] = None, ""
                expected[column.name] = values
                columns.append([heading(rng, column, unit), *cells])
        rng.shuffle(columns)
        lines = [list(line) for line in zip(*columns, strict=True)]
        lines.insert(rng.randint(1, len(lines)), [""] * rng.randrange(4))
        lines = [["Export of 31.12.2099"], []][: rng.randrange(3)] + lines
        content = save(Sheet1=lines) if save else as_text(rng, lines)
        assert read(content, form, time_zone=ZONE).values == expected, lines
