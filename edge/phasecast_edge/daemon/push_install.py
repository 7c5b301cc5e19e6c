"""Switching a series to a bundle that was pushed, as `phasecast-edge install` would."""

from collections.abc import Callable
from pathlib import Path

from phasecast_edge.bundle.bundle import MAX_BYTES, SPEC_FILE, Bundle, BundleFiles
from phasecast_edge.bundle.keys import read_trusted
from phasecast_edge.bundle.signatures import check_signed
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.config import Config, SeriesConfig
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.series_set import SeriesSet
from phasecast_edge.errors import InputError, require
from phasecast_edge.storage.bundle_store import BundleStore, fingerprint
from phasecast_edge.storage.folder import one_at_a_time
from phasecast_edge.storage.queries import Queries
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.throttle import log


class PushInstaller:
    """`refresh` makes the daemon take up what is installed."""

    def __init__(
        self, config: Config, database: RecoveringDatabase, series: SeriesSet, refresh: Callable[[], object]
    ) -> None:
        self._config, self._database, self._series, self._refresh = config, database, series, refresh
        self._bundles = BundleStore(config.state)

    def install(self, name: str, files: BundleFiles, new_history: bool) -> str:
        """Returns the name of the copy. Nothing is written until the bundle has proved fit."""
        series = next(one for one in self._config.series if one.name == name)
        spec = self._verify(series, files)
        conflict = self._database.read(lambda store: store.conflict(name, spec))
        require(new_history or not conflict, f"{conflict}".replace("phasecast-edge install", "phasecast push"))
        configured = fingerprint(Path(series.bundle))

        def claim(store: Queries) -> None:
            store.claim(name, spec, apart=True)

        try:
            self._bundles.folder.mkdir(exist_ok=True)
            with one_at_a_time(self._bundles.folder):
                choice = self._bundles.stock(name, files, configured)
                if new_history and not self._database.write(claim):
                    raise InputError(f"cannot start another history: {self._database.trouble}")
                self._bundles.choose(name, choice)
        except OSError as error:
            raise InputError(f"cannot write in {self._bundles.folder}: {error.strerror}") from None
        self._refresh()
        require(self._runs(name, spec), "it was installed but does not run: see the gateway's status")
        return choice.current

    def running(self, name: str, copy: str) -> str | None:
        """The copy's label, and any warning, if the series is forecast with it."""
        try:
            spec = Spec.from_json((self._bundles.folder / copy / SPEC_FILE).read_bytes())
        except (OSError, InputError):
            return None
        if not self._runs(name, spec):
            return None
        warning = self._database.read(lambda store: store.unit_warning(name, spec))
        return f"{spec.label}. Warning: {warning}" if warning else spec.label

    def _runs(self, name: str, spec: Spec) -> bool:
        return name in self._series.cores and self._series.cores[name].bundle.spec == spec

    def _verify(self, series: SeriesConfig, files: BundleFiles) -> Spec:
        """A core is made on trial: once installed, a bundle that breaks it would stop the daemon at every start."""
        require(len(files.spec) <= MAX_BYTES[SPEC_FILE], f"its {SPEC_FILE} is too large")
        check_signed(files.spec, files.signatures, read_trusted(self._config.trusted_keys))
        try:
            bundle = Bundle.verified(Spec.from_json(files.spec), files.graph)
            SeriesCore(series.name, bundle, series)
        except InputError:
            raise
        except Exception as error:
            log.exception("%s: internal error; please report it", series.name)
            raise InputError(f"loading it failed with {error!r:.200}") from None
        return bundle.spec
