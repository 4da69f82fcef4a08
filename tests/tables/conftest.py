import pytest

from palletwise.cli.files import as_flag
from palletwise.intake import forms
from palletwise.tables.options import ReadOptions
from palletwise.tables.reader import Reader


@pytest.fixture
def read(tmp_path):
    def read(content, form=forms.SLOTS, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with Reader(ReadOptions(**options, setting=as_flag)) as reader:
            return reader.read(path, form)

    return read
