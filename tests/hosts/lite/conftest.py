import pytest

from xlreserve.cli import main


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The folder that build-lite writes."""
    folder = tmp_path_factory.mktemp("lite") / "new"
    assert main(["build-lite", str(folder)]) == 0
    return folder
