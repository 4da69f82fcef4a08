import pytest

from tests.deploy.shipped import script


@pytest.fixture
def secrets(tmp_path):
    script("make_secrets.sh", tmp_path / "secrets")
    return tmp_path / "secrets"
