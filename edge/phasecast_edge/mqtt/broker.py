"""Where the broker is and how to sign in: the `[broker]` table."""

from dataclasses import dataclass, field
from typing import Literal

from phasecast_edge.errors import require

CREDENTIALS = "$CREDENTIALS_DIRECTORY/"
"""The start of a path that names a systemd credential."""
_FILE_KEYS = ("password_file", "ca_file", "cert_file", "key_file")


@dataclass(frozen=True, kw_only=True)
class BrokerConfig:
    host: str = "127.0.0.1"
    port: int = 1883
    protocol: Literal["3.1.1", "5"] = "3.1.1"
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
        is_user = self.username is None or (0 < len(self.username) <= 1024 and self.username.isprintable())
        require(is_user, "username must be 1 to 1024 printable characters")
        require(self.username or not self.password_file, "password_file needs a username")
        require(self.cert_file or not self.key_file, "key_file needs a cert_file")
        require(self.tls is not False or not (self.ca_file or self.cert_file), "ca_file and cert_file need TLS")

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def files(self) -> dict[str, str]:
        return {key: path for key in _FILE_KEYS if (path := getattr(self, key)) is not None}

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
