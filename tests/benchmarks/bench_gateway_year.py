"""A simulated year of five-minute readings through Mosquitto and the daemon, with the default retention of 90 days."""

from phasecast_edge.grid import DAY
from phasecast_edge.storage.database import DATABASE
from tests.benchmarks.gateway_rig import INTERVAL, resident, rig, skip_without_rig
from tests.benchmarks.measure import print_table

SHOWN_DAYS = (1, 30, 90, 120, 180, 270, 365)

if __name__ == "__main__":
    skip_without_rig()
    rows, slots = [], DAY // INTERVAL
    with rig() as bench, bench.daemon() as daemon:
        files = [bench.folder / "state" / name for name in (DATABASE, f"{DATABASE}-wal")]
        for day in range(1, SHOWN_DAYS[-1] + 1):
            bench.probe.send(daemon.readings(slots))
            bench.probe.take(slots)
            if day in SHOWN_DAYS:
                rows.append([day, resident(daemon.process), *(file.stat().st_size / 1e6 for file in files)])
    print_table("A simulated year", ["Day", "Resident, MB", "Database, MB", "Its log, MB"], rows)
