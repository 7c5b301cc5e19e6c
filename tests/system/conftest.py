import pytest

from tests.support.brokers import BROKERS
from tests.support.bundles import make_bundle


@pytest.fixture(scope="session")
def feeder1(tmp_path_factory):
    """A `[[series]]` table."""
    bundle = make_bundle(tmp_path_factory.mktemp("bundles") / "feeder1")
    return {"name": "feeder1", "bundle": bundle, "topic": "scada/feeder1/p"}


@pytest.fixture(params=BROKERS)
def broker(request, tmp_path):
    with BROKERS[request.param](tmp_path) as address:
        yield address
