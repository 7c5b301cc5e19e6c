"""Signing a fleet's bundles, and pushing those that their gateways have not had."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from phasecast_edge.bundle.bundle import open_bundle
from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.records import parse_record
from phasecast_edge.topics import Topics
from phasecast_trainer.delivery.push import PATIENCE, Address, Courier
from phasecast_trainer.delivery.signing import Signer, sign_folder
from phasecast_trainer.fleet.folder import write_whole
from phasecast_trainer.fleet.job import Push, Summary
from phasecast_trainer.fleet.naming import Series

PUSHED_FILE = "pushed.json"


@dataclass(frozen=True)
class _Pushed:
    """The last push from a folder. It is not repeated, which would undo a rollback on the gateway."""

    topic: str = ""
    bundle: str = ""
    id: str = ""
    is_installed: bool = False


def addresses(fleet: list[Series], broker: BrokerConfig, prefix: str, gateway: str | None) -> dict[str, Address]:
    """By series. `gateway` is for those that the manifest gives none."""
    found = {}
    for series in fleet:
        name = series.gateway or gateway or ""
        require(name, f"--push needs a gateway for {series.name}: give --gateway, or `gateway` in the manifest")
        found[series.name] = Address(broker, Topics(name, prefix), series.gateway_series or series.name)
    address, uses = Counter(found.values()).most_common(1)[0]
    require(uses == 1, f"{uses} series would be pushed to {address}: see `gateway_series` in the manifest")
    return found


class Dispatcher:
    """One bundle at a time, so that the broker holds only those whose gateways are away."""

    def __init__(self, out: Path, signer: Signer, targets: dict[str, Address], say: Callable[[str], None]) -> None:
        self._out, self._signer, self._targets, self._say = out, signer, targets, say
        self._silent: set[Topics] = set()
        self._broker_trouble = ""

    def dispatch(self, summary: Summary) -> Summary:
        """Sign a series' bundle, and push it if it has an address."""
        if summary.outcome == "failed":
            return summary
        folder, address = self._out / summary.name, self._targets.get(summary.name)
        try:
            sign_folder(folder, self._signer)
        except InputError as error:
            return replace(summary, outcome="failed", message=str(error))
        if address is None:
            return summary
        try:
            push = self._push(folder, address)
        except (OSError, InputError) as error:
            push = Push(str(address), "failed", str(error))
        self._say(f"{push.to}: {push.message}")
        return replace(summary, push=push)

    def _push(self, folder: Path, address: Address) -> Push:
        files = open_bundle(folder)[1]
        wanted, before = _Pushed(address.topic("offer"), hashlib.sha256(files.spec).hexdigest()), _read(folder)
        is_repeat = (before.topic, before.bundle) == (wanted.topic, wanted.bundle)
        unchanged = Push(str(address), "unchanged", "the gateway has had this bundle")
        if is_repeat and before.is_installed:
            return unchanged
        with ExitStack() as stack:
            courier = self._connect(address, stack)
            if is_repeat and courier.has_installed(before.id):
                _write(folder, replace(before, is_installed=True))
                return unchanged
            outcome = courier.push(files, PATIENCE if courier.is_online and address.topics not in self._silent else 0)
        _write(folder, replace(wanted, id=outcome.id, is_installed=outcome.state == "running"))
        if outcome.state == "waiting":
            self._silent.add(address.topics)
            if not courier.has_status:
                return Push(str(address), "waiting", f"{outcome.detail}; no gateway of that name has a status there")
        return Push(str(address), outcome.state, outcome.detail)

    def _connect(self, address: Address, stack: ExitStack) -> Courier:
        """A broker that is out of reach is not waited for once a series."""
        require(not self._broker_trouble, self._broker_trouble)
        try:
            return stack.enter_context(Courier(address, self._signer, lambda _: None))
        except InputError as error:
            self._broker_trouble = str(error)
            raise


def _read(folder: Path) -> _Pushed:
    with suppress(OSError, ValueError, RecursionError):
        return parse_record(_Pushed, json.loads((folder / PUSHED_FILE).read_bytes()))
    return _Pushed()


def _write(folder: Path, pushed: _Pushed) -> None:
    write_whole(folder / PUSHED_FILE, json.dumps(asdict(pushed)).encode())
