"""Who the gateway is as a Sparkplug edge node: the `[sparkplug_node]` table."""

from dataclasses import dataclass

from phasecast_edge.errors import require
from phasecast_edge.grid import HOUR
from phasecast_edge.mqtt.broker import check_label
from phasecast_edge.telemetry.source import NAMESPACE, Address

_MAX_LEADS = 100


@dataclass(frozen=True, kw_only=True)
class NodeConfig:
    group: str
    node: str
    primary_host: str | None = None
    leads: tuple[int, ...] | None = None
    client_id: str | None = None

    def __post_init__(self) -> None:
        for key in ("group", "node", "primary_host"):
            if (name := getattr(self, key)) is not None:
                is_level = 0 < len(name) <= 256 and name.isprintable() and not {"/", "+", "#"} & set(name)
                require(is_level, f"{key} must be 1 to 256 printable characters without /, + or #, not {name!r:.80}")
        require(self.group != "STATE", "group must not be 'STATE', which is the hosts' own")
        is_fit = self.leads is None or (len(self.leads) <= _MAX_LEADS and all(lead > 0 for lead in self.leads))
        require(is_fit, f"leads must be at most {_MAX_LEADS} numbers of seconds, each above 0")
        check_label(self.client_id, "client_id")

    @property
    def state_topic(self) -> str | None:
        return f"{NAMESPACE}/STATE/{self.primary_host}" if self.primary_host else None

    def topic(self, verb: str) -> str:
        return Address(self.group, self.node).topic(verb)

    def leads_for(self, interval: int, horizon: int) -> list[int]:
        """In seconds, those that such a forecast has. By default its first step, the hour and its last step."""
        leads = (interval, HOUR, interval * horizon) if self.leads is None else self.leads
        return sorted({lead for lead in leads if lead % interval == 0 and lead <= interval * horizon})
