import pytest

from tests.support.bundles import make_bundle
from tests.support.processes import write_config


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path, [{"name": "f1", "bundle": make_bundle(tmp_path / "bundle"), "topic": "p"}])
