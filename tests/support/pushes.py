"""A gateway that takes pushes, and a desk that has its key."""

from tests.support.commands import phasecast
from tests.support.keys import make_key, named_bundle
from tests.support.processes import write_config


class Site:
    """Gateway sub7 with the series feeder1, which runs the bundle `first`."""

    def __init__(self, folder, broker, **keys):
        self.folder, self.broker, self.key = folder, broker, make_key(folder / "desk")[0]
        self.series = {"name": "feeder1", "bundle": named_bundle(folder / "first", "first", self.key), "topic": "p"}
        self.config = self.configure(**keys)

    def configure(self, more=(), **keys):
        keys = {"trusted_keys": ["desk.pub"], "accept_push": True} | keys
        return write_config(self.folder, [self.series, *more], keys.pop("broker", self.broker), **keys)

    def bundle(self, model, size=0, **changes):
        """Unsigned, and padded to `size` bytes."""
        folder = named_bundle(self.folder / model, model, **changes)
        (folder / "spec.json").write_text((folder / "spec.json").read_text().ljust(size))
        return folder

    def arguments(self, bundle, *more):
        address = ["--gateway", "sub7", "--series", "feeder1", "--port", self.broker.port]
        return list(map(str, ["push", bundle, "--key", self.key, *address, "--timeout", 30, *more]))

    def push(self, bundle, *more, code=0):
        return phasecast(*self.arguments(bundle, *more), code=code)
