"""Tables for compiled code, whose rows have named and typed fields."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

R = TypeVar("R", bound="Row")

# For long tables only. Elsewhere all are `int`, or each rule would be compiled for each size.
Int32 = Annotated[int, np.int32]
Int16 = Annotated[int, np.int16]
_TYPES = {int: np.int64, float: np.float64, bool: np.bool_, Int32: np.int32, Int16: np.int16}

if TYPE_CHECKING:

    class Rows(np.ndarray[Any, Any], Generic[R]):
        """An array of records, as a type checker should see it."""

        @overload  # type: ignore[override]
        def __getitem__(self, row: int) -> R: ...
        @overload
        def __getitem__(self, field: str) -> NDArray[Any]: ...
        @overload
        def __getitem__(self, rows: slice | NDArray[Any]) -> Self: ...
        def __getitem__(self, key: Any) -> Any: ...

else:
    Rows = Annotated[R, np.ndarray]


class Row:
    """A subclass lists its fields as a dataclass does, and a field's default is 0.

    The rows of a table are NumPy's records, which have the same attributes, compiled or not. An
    instance is one such row on its own, for plain Python.
    """

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = [(name, _TYPES[kind]) for name, kind in cls.__annotations__.items()]
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))
        for name, _ in fields:
            setattr(cls, name, getattr(cls, name, 0))

    @classmethod
    def table(cls, count: int, **columns: ArrayLike) -> "Rows[Self]":
        """A column is given as one value, or as one for each row."""
        blank = np.zeros(1, cls.dtype)
        for name in cls.__annotations__:
            blank[name] = getattr(cls, name)
        raw = blank.view(np.uint8)  # NumPy copies bytes many times faster than rows
        rows = np.tile(raw, count) if raw.any() else np.zeros(count * len(raw), np.uint8)
        table = cast("Rows[Self]", rows.view(cls.dtype))
        for name, values in columns.items():
            table[name] = values
        return table

    @classmethod
    def table_of(cls, rows: "list[Self]") -> "Rows[Self]":
        columns = {name: [getattr(row, name) for row in rows] for name in cls.__annotations__}
        return cls.table(len(rows), **columns)

    def copy_to(self, rows: "Rows[Self]", number: int) -> None:
        """Only the fields that were set."""
        for name, value in vars(self).items():
            rows[name][number] = value
