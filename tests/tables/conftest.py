import pytest

from palletwise.tables import forms
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader


@pytest.fixture
def read(tmp_path):
    def read(content, form=forms.SLOTS, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with Reader(ReadOptions(**options)) as reader:
            return reader.read(path, form)

    return read
