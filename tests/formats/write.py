"""Writes a new set of files for later versions to open: python -m tests.formats.write NAME

Run it once for each new format, and never over an old set. The load and the weather are simulated, and
expected.json pins what the writing version itself did next.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import phasecast
from phasecast_trainer.demo.broker import embedded_broker
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.live.player import load_readings
from tests.support.brokers import PATIENCE, Listener
from tests.support.commands import write_history
from tests.support.processes import daemon, edge, rigged_daemon, stamped, write_config
from tests.support.weather import with_simulated_weather

SERIES = [{"name": "f1", "bundle": "none", "topic": "scada/f1", "overload_above": 6}]


def play(folder, readings, last_origin):
    """Run a daemon on the folder's state, and return the forecasts and alerts that it published, and its status."""
    with embedded_broker() as broker, Listener(broker) as listener:
        with daemon(write_config(folder, SERIES, broker)):
            listener.until("status", state="online")
            for reading in readings:
                listener.publish("scada/f1", stamped(*reading))
            listener.until("forecast", origin=last_origin)
        status = listener.until("status", state="offline").payload["series"]["f1"]
    return {"forecasts": listener.payloads("forecast"), "alerts": listener.payloads("alert"), "status": status}


def play_and_die(folder, readings, last):
    """Leave the last step committed and unpublished, in a log that was never folded into the database."""
    prelude = f"""
import os
from phasecast_edge.storage.state_writer import StateWriter
commit = StateWriter.commit
def die(writer, now):
    commit(writer, now)
    if writer._series["f1"].core.counters["readings"] > {len(readings)}:
        os.kill(os.getpid(), 9)
StateWriter.commit = die
"""
    with (
        embedded_broker() as broker,
        Listener(broker) as listener,
        rigged_daemon(write_config(folder, SERIES, broker), prelude) as process,
    ):
        listener.until("status", state="online")
        for reading in readings:
            listener.publish("scada/f1", stamped(*reading))
            if reading[0] % 3600 == 0:
                listener.until("forecast")
        listener.publish("scada/f1", stamped(*last))
        process.wait(PATIENCE)


def write(target, scratch):
    feeder = with_simulated_weather(simulate_feeder(10, interval=3600))
    past, live = feeder.part(0, 7 * 24), load_readings(feeder.part(7 * 24))
    phasecast.train(past, target / "auto", horizon=4)
    phasecast.train(past, target / "lmd-weather", model="lmd-bbo-rbf", horizon=4, weather=True)
    phasecast.starter(target / "starter", interval=3600, horizon=4, timezone="Europe/Amsterdam", holidays="NL")
    write_history(target / "history.csv", past)
    config = write_config(scratch, SERIES)
    edge(config, "install", target / "auto")
    edge(config, "import", target / "history.csv")
    # It is killed in the evening of the second day, with alerts open, soon after a slot of two readings.
    play_and_die(scratch, [*live[:40], (live[40].time - 1800, 9.0), live[40]], live[41])
    shutil.copytree(scratch / "state", target / "state")
    history = phasecast.read_history(target / "history.csv")
    expected = {
        "bundles": {
            name: phasecast.forecast(phasecast.load_bundle(target / name), history)
            for name in ("auto", "lmd-weather", "starter")
        },
        "export": edge(config, "export").stdout,
        "readings": live[42:50],
        "published": play(scratch, live[42:50], "2026-03-11T02:00:00Z"),
    }
    (target / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    folder = Path(__file__).parent / sys.argv[1]
    folder.mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        write(folder, Path(temporary))
