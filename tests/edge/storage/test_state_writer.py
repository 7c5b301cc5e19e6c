"""The cores against a real database, with scripted time."""

import random
import sqlite3
from contextlib import closing, nullcontext

import pytest

from phasecast_edge.core.events import Changes, Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import DAY
from phasecast_edge.storage import database, recovery, state_writer
from phasecast_edge.storage.queries import Queries
from tests.support.bundles import loaded_bundle
from tests.support.lives import Run
from tests.support.timeline import STEP, T0

YEAR = 365 * DAY


def days(first, last):
    return range(first * DAY + STEP, last * DAY + 1, STEP)


def test_a_late_reading_older_than_the_buffer_fills_a_hole_but_replaces_nothing(tmp_path):
    with Run(tmp_path) as run:
        run.send([STEP - 20, STEP - 10, *days(0, 9)[2:]])
        assert run.buffer.oldest > T0 + 2 * STEP
        run.send([STEP - 15, STEP - 30, STEP - 1, 2 * STEP, 3 * STEP], value=5.0)
        assert [run.stored()[slot * STEP] for slot in (1, 2, 3)] == [3.0, 5.0, 3.0]


def test_retention_counts_back_from_the_newest_slot(tmp_path):
    with Run(tmp_path) as run:
        run.send(days(0, 13))
        assert list(run.stored()) == list(days(3, 13))


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_leap_that_proves_wrong_costs_no_history_and_the_buffer_is_warm_again(tmp_path, is_restarted):
    with Run(tmp_path) as run:
        run.send(days(0, 8))
        run.send(days(365, 366), value=4.0)
        assert run.buffer.newest == T0 + 366 * DAY
        run.send(days(8, 9)[:3])
        assert run.core.counters["clock_set_back"] == 1
    with Run(tmp_path) if is_restarted else nullcontext(run) as later:
        assert later.buffer.newest == T0 + 8 * DAY + 3 * STEP
        assert set(later.buffer.values()) == {3.0}
    with Run(tmp_path) as run:
        assert set(days(0, 8)) <= run.stored().keys()


def test_a_leap_that_lasts_a_week_is_believed(tmp_path):
    with Run(tmp_path) as run:
        run.send([*days(0, 2), *days(365, 373)])
        assert list(run.stored()) == list(days(365, 373))


def test_readings_set_aside_outlast_a_kill(tmp_path):
    for time in (STEP, YEAR, YEAR + STEP, YEAR + 2 * STEP):
        with Run(tmp_path) as run:
            run.send([time])
            stored = run.stored()
    assert list(stored) == [STEP, YEAR, YEAR + STEP, YEAR + 2 * STEP]


@pytest.mark.parametrize(("downtime", "slots"), [(5, 3), (600, 0), (-600, 0)])
def test_a_held_value_outlasts_a_quick_restart_but_no_downtime(tmp_path, downtime, slots):
    with Run(tmp_path, mode="hold") as run:
        run.send([STEP])
    with Run(tmp_path, at=downtime, mode="hold") as run:
        assert len(run.core.tick(Now(T0, 3 * STEP + 20)).slots) == slots


def test_only_unacknowledged_messages_return_after_a_restart(tmp_path):
    with Run(tmp_path) as run:
        run.send(days(0, 1)[:5])
        messages = list(run.outbox)
        run.outbox.send(lambda message: message.row)
        run.outbox.acknowledge(messages[0].row)
        run.writer.tick(run.now)
    with Run(tmp_path) as run:
        assert [message[:3] for message in run.outbox] == [message[:3] for message in messages[1:]]


def test_damage_met_while_running_starts_a_new_database_from_memory(tmp_path):
    def meet_damage(_store):
        raise database.Damaged("a bad page")

    with Run(tmp_path) as run:
        run.send(days(0, 1)[:10])
        run.database.write(meet_damage)
        run.send(days(0, 1)[10:12])
        assert (list(run.stored()), [*run.database.faults()]) == (list(days(0, 1)[:12]), ["storage_corrupt"])
        unsent = len(run.outbox)
    with Run(tmp_path) as run:
        assert (run.core.counters["forecasts"], len(run.outbox)) == (12, unsent)


@pytest.fixture
def learning(monkeypatch):
    """Cores hold whatever blobs they are given. Returns a function that makes a step change some."""
    restore = SeriesCore.restore

    def restore_blobs(core, state, now, learned):
        restore(core, state, now, learned)
        core.blobs = dict(learned)

    def learn(run, **blobs):
        run.core.blobs = run.core.learned() | blobs
        run.writer.post(run.core, Changes(learned=blobs))
        run.writer.commit(run.now)

    monkeypatch.setattr(SeriesCore, "restore", restore_blobs)
    monkeypatch.setattr(SeriesCore, "learned", lambda core: getattr(core, "blobs", {}))
    return learn


@pytest.mark.parametrize("failure", [None, OSError("full"), database.Damaged("a bad page")])
def test_what_was_learned_outlasts_a_failed_write_a_new_bundle_and_a_kill(tmp_path, monkeypatch, learning, failure):
    def fail(*_):
        raise failure

    monkeypatch.setattr(recovery, "RETRY", 0)
    large = random.Random(0).randbytes(300_000)
    with Run(tmp_path) as run:
        run.send([STEP])
        learning(run, weights=large, weather=b"old")
        with monkeypatch.context() as broken:
            if failure:
                broken.setattr(Queries, "put_learned", fail)
            learning(run, weather=b"new")
        successor = SeriesCore("f1", loaded_bundle("seasonal"), Settings())
        run.writer.attach(successor, run.now)
        run.writer.commit(run.now)
        assert successor.learned().items() >= {"weights": large, "weather": b"new"}.items()
    with Run(tmp_path) as run:
        assert successor.learned().items() <= run.core.learned().items()  # beside the first slot's own


def test_slots_that_cannot_be_stored_wait_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(state_writer, "MAX_UNSTORED", 10)
    (tmp_path / "file").touch()
    with Run(tmp_path / "file") as run:
        run.send(days(0, 1))
        assert run.database.counters["slots_not_stored"] == 86


def test_a_migration_is_applied_whole_or_not_at_all(tmp_path, monkeypatch):
    def tables():
        with closing(sqlite3.connect(tmp_path / "state.db")) as connection:
            return {row[0] for row in connection.execute("SELECT name FROM sqlite_schema")}

    database.open_to_write(tmp_path).close()
    released = database.MIGRATIONS
    monkeypatch.setattr(database, "FORMAT_VERSION", len(released) + 1)
    monkeypatch.setattr(database, "MIGRATIONS", (*released, ("CREATE TABLE more (x)", "nonsense")))
    with pytest.raises(sqlite3.OperationalError):
        database.open_to_write(tmp_path)
    assert "more" not in tables()
    monkeypatch.setattr(database, "MIGRATIONS", (*released, ("CREATE TABLE more (x)",)))
    database.open_to_write(tmp_path).close()
    assert {"more", "slots"} <= tables()
