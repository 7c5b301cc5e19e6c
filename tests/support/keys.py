"""Keys and signed bundles, made with the desk's commands."""

from dataclasses import replace

from phasecast_edge.bundle.saving import save_bundle
from tests.support.bundles import exported
from tests.support.commands import phasecast


def make_key(name):
    """The private file and the public."""
    phasecast("keygen", "--out", name)
    return name.with_suffix(".key"), name.with_suffix(".pub")


def named_bundle(folder, model, key=None, **changes):
    """A quick bundle whose label starts with `model`, signed if there is a key."""
    spec, graph = exported()
    save_bundle(folder, replace(spec, model=model, **changes).to_json().encode(), graph)
    if key:
        phasecast("sign", folder, "--key", key)
    return folder
