"""The article master: what a row leaves out comes from its SKU, and then from a default."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from statistics import median_low
from typing import Any

from google.protobuf.field_mask_pb2 import FieldMask

from palletwise.intake import forms
from palletwise.intake.messages import mask
from palletwise.runtime.twins import near_twins, twin_hint
from palletwise.runtime.words import counted, some
from palletwise.tables.reader import Reader
from palletwise.tables.sources import Folder
from palletwise.tables.table import Form, Table

Skus = dict[str, dict[str, Any]]  # each one's values, by column
_LOW_MM = 400
_CODE_AND_NAME = re.compile(r"\[(.+?)\] .+")  # as Odoo shows a product


@dataclass
class Master:
    reader: Reader
    table: Table | None
    skus: Skus
    # By SKU: the unit that its units_per_pallet was first taken to count, and that table's name.
    units: dict[str, tuple[str, str]] = field(default_factory=dict)
    stored: dict[str, set[str]] = field(default_factory=dict)  # what a site will fill in, by SKU

    @classmethod
    def read(cls, reader: Reader, folder: Folder | None = None) -> "Master":
        """The one that was named apart, or else the folder's. There may be none."""
        table = reader.find(folder, forms.SKUS) if folder else reader.given(forms.SKUS)
        return cls.of(reader, table)

    @classmethod
    def of(cls, reader: Reader, table: Table | None) -> "Master":
        heights = [it for it in table["height_mm"] if it] if table else ()
        if table and heights and median_low(heights) < _LOW_MM:
            reader.note(
                table,
                f"Half of its heights are under {_LOW_MM} mm. They are taken as those of full "
                "pallets. If they are those of single pieces, every answer is wrong.",
            )
        return cls(reader, table, {row["sku"]: row for row in table.rows()} if table else {})

    def beside(self, stored: Iterable[Any]) -> "Master":
        """With a site's own SKUs, whose values come before a default."""
        return replace(self, stored={it.sku: {f.name for f, _ in it.ListFields()} for it in stored})

    def listed(self) -> Skus:
        """Its own SKUs, with the defaults."""
        return self.cover(self.table, forms.SKUS) if self.table else {}

    def mask(self, kind: Any) -> FieldMask:
        """The fields of a kind of message that it has a column or a default for."""
        given = (c.name for c in forms.SKUS.columns if self.reader.default("skus", c) is not None)
        return mask(kind, self.table, given)

    def cover(self, table: Table, form: Form) -> Skus:
        """The values of a table's SKUs, with the defaults. It may give them the master's names."""
        self._take_codes(table)
        names = [sku for sku in dict.fromkeys(table["sku"]) if sku]
        if twins := near_twins((sku for sku in names if sku not in self.skus), self.skus):
            sku, twin = next(iter(twins.items()))
            self.reader.note(
                table,
                f"The article master lacks {counted(len(twins), 'SKU')} whose names are almost the "
                "same as one of its own: "
                f"it has {twin!r}, and not {sku!r}. These are different names.",
            )
        elif self.table and self.skus and names and self.skus.keys().isdisjoint(names):
            self.reader.note(
                table,
                f"The article master has none of its SKUs, such as {names[0]!r}. Its own are in "
                f"column {self.table.headers.get('sku', 'sku')!r}, such as {min(self.skus)!r}.",
            )
        covered = {sku: dict(self.skus.get(sku, {"sku": sku})) for sku in names}
        for column in forms.SKUS.columns:
            if not column.shared:
                continue
            own, usual = (self.reader.default(it.name, column) for it in (form, forms.SKUS))
            if (value := usual if own is None else own) is None:
                continue
            blank = {s for s, it in zip(table["sku"], table[column.name], strict=True) if not it}
            blank = {sku for sku in blank if column.name not in self.stored.get(sku, ())}
            if lacking := [s for s in names if s in blank and column.name not in covered[s]]:
                for sku in lacking:
                    covered[sku][column.name] = value
                shown = f"{value:g}" if isinstance(value, float) else value
                taken = f"The default {column.name}, {shown}, is taken"
                self.reader.note(table, f"{taken} for {counted(len(lacking), 'SKU')}.")
        return covered

    def complete(self, table: Table, form: Form) -> Skus:
        """Fills the blanks of the table's shared columns. Returns what `cover` does."""
        covered = self.cover(table, form)
        for name in (column.name for column in form.columns if column.shared):
            if known := {sku: values[name] for sku, values in covered.items() if name in values}:
                rows = zip(table["sku"], table[name], strict=True)
                table.values[name] = [known.get(sku) if it is None else it for sku, it in rows]
        return covered

    def require_heights(self, table: Table) -> None:
        lacking: dict[str, int] = {}
        for i, (sku, height) in enumerate(zip(table["sku"], table["height_mm"], strict=True)):
            if height is None and "height_mm" not in self.stored.get(sku, ()):
                lacking.setdefault(sku, i)
        if lacking:
            raise table.fault(min(lacking.values()), "sku", self.no_height(*lacking))

    def no_height(self, *skus: str) -> str:
        setting, hint = self.reader.options.setting, twin_hint(skus[0], self.skus or self.stored)
        return (
            f"{some(skus, 3)} {'has' if len(skus) == 1 else 'have'} no height, here or in the "
            f"skus table{hint}. Give {setting('skus')} with height_mm, "
            f"or {setting('default', 'height_mm=NUMBER')}"
        )

    def _take_codes(self, table: Table) -> None:
        unknown = (sku for sku in set(table["sku"]) if sku and sku not in self.skus)
        named = filter(None, map(_CODE_AND_NAME.fullmatch, unknown))
        if codes := {match[0]: match[1] for match in named if match[1] in self.skus}:
            table.values["sku"] = [codes.get(sku, sku) for sku in table["sku"]]
            name = min(codes)
            sentence = f"SKUs are taken by their code in the article master, as {codes[name]!r}"
            self.reader.note(table, f"{sentence} for {name!r}.")
