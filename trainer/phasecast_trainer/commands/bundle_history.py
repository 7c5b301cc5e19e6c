"""Reading a history for an existing bundle, which settles the interval and the unit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import spoken
from phasecast_trainer.history.conversion import for_bundle
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions


def load_bundle_history(spec: Spec, paths: Sequence[Path], options: ReadOptions, is_slotted: bool = False) -> History:
    """At the file's own interval where that fits into the bundle's, so that the core judges each reading itself.

    If `is_slotted`, always at the bundle's.
    """
    from phasecast_trainer.history.reader import read_history  # so that --help does not wait for it

    require(
        options.interval in (None, spec.interval),
        f"the bundle works at {spoken(spec.interval)}, so --interval cannot be anything else",
    )
    try:
        history = None if is_slotted else read_history(paths, options)
    except InputError:  # such as a single row, which has no interval; any other error comes again below
        history = None
    if history is None or spec.interval % history.interval:
        history = read_history(paths, replace(options, interval=spec.interval))
    history = for_bundle(history, spec)
    notes = list(history.notes)
    if history.unit and spec.unit and history.unit.lower() != spec.unit.lower() and options.scale == 1:
        notes.append(f"Warning: the file is in {history.unit} and the bundle in {spec.unit}; see --scale.")
    if options.timezone is None and spec.timezone != "UTC":
        notes.append(f"If the file's stamps are local and have no offset, give --timezone {spec.timezone}.")
    click.echo("\n".join(notes), err=True)
    return history
