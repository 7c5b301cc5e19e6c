"""A core against a real database, with scripted time and no broker."""

import json
import math

from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import DAY
from phasecast_edge.mqtt.outbox import Outbox
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.storage.state_writer import StateWriter
from phasecast_edge.topics import Topics
from tests.support.bundles import loaded_bundle
from tests.support.timeline import T0


class Run:
    """One life of a daemon with one series. Times count from T0."""

    def __init__(self, folder, at=0, retention=10 * DAY, bundle=None, name="f1", **settings):
        self.database, self.outbox, self.now = RecoveringDatabase(folder), Outbox(), Now(T0 + at, 0)
        self.writer = StateWriter(self.database, self.outbox, retention, Topics("g"))
        self.core = SeriesCore(name, bundle or loaded_bundle(), Settings(**settings))
        self.writer.attach(self.core, self.now)
        self.writer.commit(self.now)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.database.close()  # as a kill would: nothing more is saved

    def send(self, times, value=3.0):
        for time in times:
            self.writer.post(self.core, self.core.accept(Reading(T0 + time, value), self.now))
        self.writer.commit(self.now)
        self.writer.tick(self.now)

    def step(self, time, value=3.0):
        """The daemon's turn, up to where it publishes."""
        self.writer.post(self.core, self.core.accept(Reading(T0 + time, value), self.now))
        self.writer.commit(self.now)

    def publish(self, is_acknowledged=True):
        """The payloads that go out."""
        messages = list(self.outbox.waiting)
        self.outbox.send(lambda message: message.row, window=math.inf)
        while is_acknowledged and self.outbox:
            self.outbox.acknowledge(next(iter(self.outbox.sent)))
            self.outbox.send(lambda message: message.row, window=math.inf)
        return [json.loads(message.payload) for message in messages]

    def stored(self):
        return {end - T0: value for end, value in self.database.read(lambda store: store.values(1, "load")).items()}

    @property
    def buffer(self):
        return self.core.channels["load"].buffer
