"""A database that is damaged, out of reach for a while, or written by two processes."""

import random
import sqlite3
from contextlib import closing, contextmanager

import pytest

from phasecast_edge.storage import database, recovery
from phasecast_edge.storage.folder import one_at_a_time
from phasecast_edge.storage.queries import Queries
from tests.support.lives import Run
from tests.support.timeline import STEP

LIMIT = {"overload_above": 4.0}


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(recovery, "RETRY", 0)


@contextmanager
def out_of_reach(folder):
    file = folder / database.DATABASE
    away = file.rename(folder / "away")
    file.mkdir()
    yield
    file.rmdir()
    away.rename(file)


def alerts(payloads):
    return [(payload["id"], payload["state"]) for payload in payloads if payload.get("type") == "overload"]


@pytest.mark.parametrize(("meanwhile", "load"), [(0, 0), (3, 3.0), (3, 4.5)])
def test_state_that_could_not_be_read_at_the_start_is_not_written_over(tmp_path, meanwhile, load):
    with Run(tmp_path, **LIMIT) as run:
        run.writer.note_subscriptions(frozenset({"old/topic"}))
        run.send([STEP, 2 * STEP], value=4.5)
        heard = run.publish()
        run.writer.tick(run.now)
    assert [state for _, state in alerts(heard)] == ["raised"]
    with out_of_reach(tmp_path):
        run = Run(tmp_path, **LIMIT)
        for slot in range(2, 2 + meanwhile):  # the broker repeats the last
            run.step(slot * STEP, load)
        assert "storage_failed" in run.database.faults()
    with run:
        run.writer.tick(run.now)
        heard += run.publish()
        assert run.core.counters["readings"] == 2 + meanwhile
        run.writer.tick(run.now)
    with Run(tmp_path, overload_above=400.0) as run:
        run.send([slot * STEP for slot in range(5, 12)])
        heard += run.publish()
        assert (run.stored()[2 * STEP], run.writer.subscriptions) == (4.5, {"old/topic"})
    raised = {name for name, state in alerts(heard) if state == "raised"}
    assert sorted(name for name, state in alerts(heard) if state == "cleared") == sorted(raised)


def test_a_reading_in_an_open_slot_and_the_stored_alerts_both_outlast_a_late_read(tmp_path):
    with Run(tmp_path, **LIMIT) as run:
        run.send([STEP], value=4.5)
        standing = run.core.status()["open_alerts"]
    with out_of_reach(tmp_path):
        run = Run(tmp_path, **LIMIT)
        run.step(2 * STEP - 10, 4.25)
    with run:
        run.writer.tick(run.now)
        assert run.core.status()["open_alerts"] == standing != []
        run.step(2 * STEP, 4.75)
        assert run.stored()[2 * STEP] == 4.5


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    with Run(folder) as run:
        run.writer.note_subscriptions(frozenset({"scada/f1/p"}))
        run.send([STEP, 2 * STEP])
    return (folder / database.DATABASE).read_bytes()


def assert_set_aside(folder, sound, place, bit):
    damaged = bytearray(sound)
    damaged[place] ^= bit
    folder.mkdir()
    (folder / database.DATABASE).write_bytes(damaged)
    with Run(folder) as run:
        run.send([3 * STEP])
        assert (list(run.database.faults()), max(run.stored())) == (["storage_corrupt"], 3 * STEP), (place, bit)


def test_a_flipped_bit_in_a_tables_definition_sets_the_database_aside(tmp_path, sound):
    chance = random.Random(0)
    for number, statement in enumerate(database.MIGRATIONS[0]):
        start = sound.rindex(statement[:30].encode())  # page 1 has a stale copy
        assert_set_aside(tmp_path / f"{number}a", sound, start + chance.randrange(30), 0x80)
        assert_set_aside(tmp_path / f"{number}b", sound, start + chance.randrange(30), 1 << chance.randrange(7))


@pytest.mark.parametrize(
    ("near", "offset", "bit"),
    [
        (b"SQLite format", 18, 4),  # it would be read-only for ever
        (b"SQLite format", 47, 8),  # an unknown kind of schema
        (b"SQLite format", 60, 0x80),  # a format below 0
        (b"SQLite format", 63, 4),  # format 0
        (b"CHECK (id = 1)", 12, 1),
        (b"scada/f1/p", 0, 0x80),
        (b"phasecast/g/f1/forecast", 9, 4),  # / becomes +
    ],
)
def test_so_does_one_that_sqlite_takes_for_something_else(tmp_path, sound, near, offset, bit):
    assert_set_aside(tmp_path / "state", sound, sound.index(near) + offset, bit)


@pytest.mark.parametrize(
    ("statement", "faults"),
    [
        ("UPDATE slots SET readings = ''", ["storage_corrupt"]),
        ("CREATE INDEX mine ON slots (value)", []),
        ("ANALYZE", []),
    ],
)
def test_a_slot_of_the_wrong_type_is_damage_and_a_users_own_index_is_not(tmp_path, sound, statement, faults):
    (tmp_path / database.DATABASE).write_bytes(sound)
    with closing(sqlite3.connect(tmp_path / database.DATABASE, isolation_level=None)) as connection:
        connection.execute(statement)
    with Run(tmp_path) as run:
        assert list(run.database.faults()) == faults


def test_no_other_writer_gets_in_until_a_commit_and_its_checkpoint_are_over(tmp_path):
    def try_the_lock(statement):
        try:
            with one_at_a_time(tmp_path / "state.db-wal", patience=0):
                free[statement] = True
        except TimeoutError:
            free[statement] = False

    free = {}
    with closing(database.open_to_write(tmp_path)) as connection:
        connection.set_trace_callback(try_the_lock)
        with (store := Queries(connection)).transaction():
            store.drop_messages(None)
        connection.execute("SELECT 1")
    assert (free["BEGIN IMMEDIATE"], free["COMMIT"], free["SELECT 1"]) == (False, False, True)
