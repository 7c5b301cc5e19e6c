"""Where the broker is and how to sign in: the `[broker]` table."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

from phasecast_edge.errors import require

CREDENTIALS = "$CREDENTIALS_DIRECTORY/"
"""The start of a path that names a systemd credential."""
_FILE_KEYS = ("password_file", "ca_file", "cert_file", "key_file")


def check_label(text: str | None, key: str) -> None:
    is_fit = text is None or (0 < len(text) <= 1024 and text.isprintable())
    require(is_fit, f"{key} must be 1 to 1024 printable characters")


@dataclass(frozen=True, kw_only=True)
class BrokerConfig:
    host: str = "127.0.0.1"
    port: int = 1883
    protocol: Literal["3.1.1", "5"] | None = None
    client_id: str | None = None
    keepalive: int = 30
    timeout: float = 15.0
    username: str | None = None
    password_file: str | None = field(default=None, repr=False)
    tls: bool | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        require("@" not in self.host, "host must not hold a user or a password: set username and password_file")
        is_name = self.host.isprintable() and not {"/", " "} & set(self.host) and self.host.count(":") != 1
        require(self.host and is_name, f"host must be a name or an address, with no scheme or port, not {self.host!r}")
        require(0 < self.port < 65536, f"port must be from 1 to 65535, not {self.port}")
        for key, path in self.files.items():
            require(path and "\0" not in path, f"{key} must be the path of a file")
        check_label(self.username, "username")
        check_label(self.client_id, "client_id")
        require(5 <= self.keepalive <= 3600, f"keepalive must be from 5 to 3600 seconds, not {self.keepalive}")
        require(1 <= self.timeout <= 3600, f"timeout must be from 1 to 3600 seconds, not {self.timeout:g}")
        require(self.username or not self.password_file, "password_file needs a username")
        require(self.cert_file or not self.key_file, "key_file needs a cert_file")
        require(self.tls is not False or not (self.ca_file or self.cert_file), "ca_file and cert_file need TLS")

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def files(self) -> dict[str, str]:
        return {key: path for key in _FILE_KEYS if (path := getattr(self, key)) is not None}

    def speaking(self, protocol: Literal["3.1.1", "5"]) -> Self:
        return replace(self, protocol=protocol)

    def in_other_protocol(self) -> Self:
        return self.speaking("3.1.1" if self.protocol == "5" else "5")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
