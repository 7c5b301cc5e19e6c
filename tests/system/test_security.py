"""TLS, passwords and the daemon's sockets, against Mosquitto."""

import os
import re
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from phasecast_trainer.demo.broker import LOOPBACK, free_port
from tests.support.brokers import PATIENCE, Listener, mosquitto
from tests.support.feeds import Feed
from tests.support.processes import edge, needs, rigged_daemon, write_config

PASSWORD = "correct horse ü"
NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    needs("openssl")
    needs("mosquitto_passwd")
    folder = tmp_path_factory.mktemp("secrets")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, more in {
        "ca": "",
        "stranger": "",
        "broker": f"{signed} -addext subjectAltName=IP:{LOOPBACK}",
        "elsewhere": f"{signed} -addext subjectAltName=DNS:elsewhere.example",
        "client": signed,
    }.items():
        command = f"openssl req -x509 {NEW_KEY} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    locking = "openssl pkey -in client.key -aes128 -passout pass:word -out locked.key"
    subprocess.run(locking.split(), cwd=folder, check=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "sub7", PASSWORD], check=True)
    (folder / "password").write_text(PASSWORD + "\r\n")
    (folder / "wrong").write_text("incorrect horse\n")
    return folder


@pytest.fixture(scope="module")
def brokers(secrets):
    """One Mosquitto: an open port for the test, one that asks for everything, and one with another host's name."""
    ports = {name: free_port() for name in ("broker", "elsewhere")}
    settings = ["allow_anonymous true"]
    for name, port in ports.items():
        settings += [f"listener {port} {LOOPBACK}", f"certfile {secrets}/{name}.pem", f"keyfile {secrets}/{name}.key"]
        settings += [f"cafile {secrets}/ca.pem", "require_certificate true", f"password_file {secrets}/users"]
    with mosquitto(secrets, settings="\n".join(settings), first="per_listener_settings true") as plain:
        files = {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key", "password_file": "password"}
        secure = replace(plain, port=ports["broker"], username="sub7", **in_folder(secrets, files))
        yield plain, secure, ports | {"plain": plain.port}


def in_folder(folder, keys):
    return {key: str(folder / value) if value and key.endswith("_file") else value for key, value in keys.items()}


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_it_serves_over_tls_with_a_certificate_and_a_systemd_credential(tmp_path, feeder1, secrets, brokers, protocol):
    plain, secure, _ = brokers
    secure = replace(secure, protocol=protocol, password_file="$CREDENTIALS_DIRECTORY/password")
    series, gateway = feeder1 | {"topic": f"tls/{protocol}"}, f"v{protocol}"
    config, feed = write_config(tmp_path, [series], secure, gateway=gateway), Feed(series, days=1)
    assert "were not checked" in edge(config, "check").stderr
    environment = os.environ | {"CREDENTIALS_DIRECTORY": str(secrets)}
    with Listener(plain, f"phasecast/{gateway}/#") as listener, rigged_daemon(config, env=environment):
        listener.until("status", state="online")
        feed.play(listener, len(feed))
    assert listener.payloads("forecast") == feed.expected("forecast")
    assert (
        "horse"
        not in (tmp_path / "daemon.log").read_text() + str(listener.heard) + edge(config, "status", code=3).output
    )


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"password_file": "wrong"}, "the user name or password is wrong"),
        ({"username": None, "password_file": None}, "it may need `username` and `password_file`"),
        ({"ca_file": "stranger.pem"}, "not signed by the CA in `ca_file`"),
        ({"ca_file": None}, "not signed by a CA that this system trusts"),
        ({"port": "elsewhere"}, f"not for the host name '{LOOPBACK}'"),
        ({"cert_file": None, "key_file": None}, "client certificate"),
        ({"cert_file": "stranger.pem", "key_file": "stranger.key"}, "client certificate"),
        ({"port": "plain"}, "check that this port speaks TLS"),
        ({"ca_file": None, "cert_file": None, "key_file": None}, "if this port speaks TLS, set `ca_file`"),
        ({"key_file": "ca.key"}, "a certificate and its own key"),
        ({"key_file": "locked.key"}, "has a passphrase"),
        ({"ca_file": "password"}, "holds no certificate"),
        ({"ca_file": "absent"}, "cannot read broker.ca_file"),
        ({"password_file": "ca.pem"}, "the password alone"),
    ],
)
def test_each_mistake_has_its_own_message(tmp_path, feeder1, secrets, brokers, protocol, keys, words):
    _, secure, ports = brokers
    keys = in_folder(secrets, keys) | {"port": ports[keys.get("port", "broker")], "protocol": protocol}
    result = edge(write_config(tmp_path, [feeder1], replace(secure, **keys)), "check", "--listen", 5, code=2)
    assert words in result.stderr
    assert "horse" not in result.output


def test_it_listens_on_nothing_and_connects_only_to_its_broker(tmp_path, feeder1):
    needs("strace")
    trace, feed = tmp_path / "trace", Feed(feeder1, days=1)
    tracing = ["strace", "-f", "--seccomp-bpf", "-e", "trace=%network", "-s", "0", "-o", trace]
    environment = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1], broker)
        with rigged_daemon(config, wrapper=tracing, env=environment) as tracer:
            listener.until("status", state="online")
            traced = int(Path(f"/proc/{tracer.pid}/task/{tracer.pid}/children").read_text())
            try:
                feed.play(listener, 10)
                os.kill(traced, signal.SIGHUP)
                feed.play(listener, 10)
            finally:
                os.kill(traced, signal.SIGTERM)
            assert tracer.wait(PATIENCE) == 0
    calls = trace.read_text()
    assert not re.findall(r"\b(?:listen|accept4?)\(", calls)
    assert not [line for line in re.findall(r"\bbind\(.*", calls) if "htons(0)" not in line]
    addresses = set(re.findall(r"\b(?:connect|sendto|sendmsg)\(.*?\{(sa_family=.*?)\}", calls))
    assert addresses == {f'sa_family=AF_INET, sin_port=htons({broker.port}), sin_addr=inet_addr("{LOOPBACK}")'}
