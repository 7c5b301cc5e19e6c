"""Give each series its name and its options. A name becomes a folder, a link and an MQTT topic level."""

import difflib
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, replace

from phasecast_edge.errors import InputError, require
from phasecast_edge.topics import check_name
from phasecast_trainer.fleet.known_ahead import KnownAhead
from phasecast_trainer.fleet.manifest import Entry, Manifest, Settings
from phasecast_trainer.fleet.sources import SeriesSource
from phasecast_trainer.history.wording import listed, quoted

OVERVIEW_PAGE, OVERVIEW_JSON = "index.html", "fleet.json"
RENAME = "give it another `name` in the manifest"


@dataclass(frozen=True)
class Series:
    """`is_named` says that the manifest chose the name. `fault` is why the name cannot be used, if it cannot."""

    name: str
    is_named: bool
    found: SeriesSource
    settings: Settings
    gateway: str | None = None
    gateway_series: str | None = None
    fault: str = ""


def safe_name(label: str) -> str:
    """It depends on the label alone, so that no series moves to another folder when others come or go."""
    name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", label)).lstrip(".-")[:64].rstrip(".")
    return check_name(name or "_", "series")


def name_series(
    found: list[SeriesSource], manifest: Manifest, defaults: Settings, tagged: bool, ahead: KnownAhead
) -> list[Series]:
    manifest.check_defaults(defaults.train)
    entries = _entries(found, manifest)
    fleet = []
    for one in found:
        entry = entries.get(one.source, Entry())
        require(
            not (tagged and (entry.sheet or entry.encoding)),
            f"the manifest gives {quoted(one.source)} a sheet or an encoding, but all tags share one file: "
            "use --sheet or --encoding",
        )
        if not entry.skip:
            settings = ahead.given(entry, entry.over(defaults))
            name = entry.name or safe_name(one.label)
            fleet.append(Series(name, bool(entry.name), one, settings, entry.gateway, entry.gateway_series))
    return _with_clashes(fleet)


def _entries(found: list[SeriesSource], manifest: Manifest) -> dict[str, Entry]:
    """By source. The manifest may call a series by its file or tag, or by the name that is made from it."""
    sources: dict[str, set[str]] = defaultdict(set)
    for one in found:
        for key in (one.label, safe_name(one.label)):
            sources[key].add(one.source)
    sources |= {one.source: {one.source} for one in found}
    entries: dict[str, Entry] = {}
    for key, entry in manifest.series.items():
        if key not in sources:
            close = difflib.get_close_matches(key, sources, n=1)
            mend = f"did you mean {quoted(close[0])}?" if close else f"there are {listed(one.source for one in found)}"
            raise InputError(f"the manifest has the unknown series {quoted(key)}: {mend}")
        source, *others = sorted(sources[key])
        require(not others, f"the manifest's series {quoted(key)} could be {listed([source, *others])}: write one")
        require(source not in entries, f"the manifest has two tables for {quoted(source)}: merge them")
        entries[source] = entry
    return entries


def _with_clashes(fleet: list[Series]) -> list[Series]:
    """Names that differ only in case are one folder on many disks. None of the rivals gets it."""
    claims: dict[str, list[str]] = defaultdict(list, {name: [name] for name in (OVERVIEW_PAGE, OVERVIEW_JSON)})
    for series in fleet:
        claims[series.name.casefold()].append(series.found.source)

    def checked(series: Series) -> Series:
        rivals = claims[series.name.casefold()]
        return replace(series, fault=f"{listed(rivals)} would share one name: {RENAME}") if rivals[1:] else series

    return list(map(checked, fleet))
