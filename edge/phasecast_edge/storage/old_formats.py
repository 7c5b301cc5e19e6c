"""Snapshots that formats 1 to 3 wrote, upgraded as they are read. The series' next commit stores them afresh.

All three kept a row of `progress` for each series, which counts if its serial is above the snapshot's.

From format 2 a snapshot could lag behind its slots. The progress then has the key `lag`: the newest of those slots,
their number, and for how many of the last the broker may lack the forecast. No alert of theirs was stored or sent.

In format 3 the progress could lag too, behind slots of one reading that were marked with its serial. The broker may
lack the forecast of the last.
"""

from collections import Counter

from phasecast_edge.core.events import LOAD, Message, Now, Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.storage.queries import History, Queries, State
from phasecast_edge.throttle import log

LAGGING = "lagging"
"""A key of an upgraded snapshot: the ends of the slots that it lags behind, oldest first."""


def upgrade(store: Queries, history: History, snapshot: State) -> State:
    """The snapshot with every key that today's core restores from. If it lags, `catch_up` must follow."""
    progress = store.old_progress(history.id)
    state = snapshot | progress if progress and progress["serial"] > snapshot["serial"] else snapshot
    newest, count, unsent = state.get("lag", (0, 0, 0))
    lagging = range(newest - (count - 1) * history.interval, newest + 1, history.interval)
    marked = store.old_marked_slots(history.id, state["channels"][LOAD]["closed"], state["serial"])
    counters: Counter[str] = Counter(state["counters"])
    counters.update(readings=len(marked), forecasts=len(marked))
    state = state | {"outlook": {"limits": {}} | state["outlook"]}
    return state | {"counters": counters, LAGGING: [*lagging, *marked], "unsent": 1 if marked else unsent}


def catch_up(core: SeriesCore, store: Queries, history: History, state: State, now: Now) -> list[Message]:
    """Take a restored core through the slots that its snapshot lags behind. Returns what the broker may lack."""
    ends = state[LAGGING]
    for name, channel in core.channels.items():
        until = ends[0] - history.interval if name == LOAD else channel.slotter.closed
        core.warm(store.slots(history.id, name, until - core.memory, until), name)
    messages, sent = [], ends[-1] - state["unsent"] * history.interval
    for slot in list(store.slots(history.id, LOAD, ends[0] - 1, ends[-1])):
        if slot.end in ends:
            messages += [message for message in _redo(core, slot, now) if slot.end > sent or message.kind == "alert"]
    return messages


def _redo(core: SeriesCore, slot: Slot, now: Now) -> list[Message]:
    try:
        return core.redo(slot, now)
    except Exception:  # it would otherwise stop every series at every start
        core.counters["internal_error"] += 1
        log.exception("%s: internal error; please report it", core.name)
        return []
