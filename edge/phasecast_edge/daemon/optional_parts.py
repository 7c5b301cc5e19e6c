"""The parts that a configuration may ask for. Each is imported only then, which spares other gateways its memory."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from phasecast_edge.config import Config
from phasecast_edge.core.events import Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.mqtt.session import Session
from phasecast_edge.storage.recovery import RecoveringDatabase

if TYPE_CHECKING:
    from phasecast_edge.daemon.metrics import MetricsFile
    from phasecast_edge.daemon.weather import WeatherSupply
    from phasecast_edge.sparkplug.publisher import NodePublisher


class OptionalParts:
    """Starts, keeps and ends them as the configuration changes. The loop drives those that there are."""

    def __init__(self, database: RecoveringDatabase, session: Session) -> None:
        self.weather: WeatherSupply | None = None
        self.metrics: MetricsFile | None = None
        self.node: NodePublisher | None = None
        self._database, self._session = database, session

    def arrange_weather(self, config: Config) -> None:
        if config.weather is None:
            self.weather = None
        elif self.weather:
            self.weather.follow(config.weather)
        else:
            from phasecast_edge.daemon.weather import WeatherSupply

            self.weather = WeatherSupply(config.weather, self._database)

    def arrange_metrics(self, config: Config) -> None:
        path = Path(config.metrics_file) if config.metrics_file else None
        if self.metrics and self.metrics.path != path:
            self.metrics.remove()
            self.metrics = None
        if path and not self.metrics:
            from phasecast_edge.daemon.metrics import MetricsFile

            self.metrics = MetricsFile(path)

    def arrange_node(self, config: Config, cores: Mapping[str, SeriesCore], now: Now) -> None:
        if self.node and not self.node.suits(config):
            self.end_node(now)
        if node := config.sparkplug_node:
            from phasecast_edge.sparkplug.publisher import NodePublisher

            self.node = self.node or NodePublisher(config, node, self._session.wake)
            self._session.guest = self.node.link
            self.node.arrange(config, node, cores, now)

    def end_node(self, now: Now) -> None:
        if self.node:
            self.node.close(now)
        self.node = self._session.guest = None
