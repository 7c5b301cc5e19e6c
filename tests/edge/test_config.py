import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest
from click.testing import CliRunner

from phasecast_edge.cli import main
from phasecast_edge.config import Config, SeriesConfig, load_config
from phasecast_edge.errors import InputError
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.records import parse_record
from tests.support.bundles import make_bundle

SERIES = '[[series]]\nname = "feeder1"\nbundle = "bundles/feeder1"\ntopic = "scada/feeder1/p"\n'
SMALLEST = f'gateway = "sub7"\nstate_dir = "/var/lib/phasecast"\n[broker]\nhost = "127.0.0.1"\nport = 1883\n{SERIES}'


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.toml").write_text(SMALLEST)
    return tmp_path / "site.toml"


def test_relative_paths_start_at_the_file(path):
    config = load_config(path)
    assert (config.state_dir, config.series[0].bundle) == ("/var/lib/phasecast", str(path.parent / "bundles/feeder1"))


def test_a_file_from_windows_reads_the_same(path):
    plain = load_config(path)
    path.write_bytes(SMALLEST.replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_config(path) == plain
    path.write_bytes(SMALLEST.encode("utf-16"))
    with pytest.raises(InputError, match="save it as UTF-8"):
        load_config(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("topic =", "topik =", "unknown key 'series[0].topik': did you mean 'topic'?"),
        ('gateway = "sub7"', "", "'gateway' is missing"),
        ('"sub7"', '"sub/7"', "gateway 'sub/7' must be"),
        ('"sub7"', "sub7", "not valid TOML"),
        ("1883", '"1883"', "broker.port must be a whole number"),
        ("1883", "70000", "port must be from 1 to 65535"),
        ("127.0.0.1", "mqtt://127.0.0.1", "no scheme or port"),
        ("127.0.0.1", "127.0.0.1:1883", "no scheme or port"),
        ('"feeder1"', '"../x"', "series[0]: name '../x' must be"),
        ("scada/feeder1/p", "scada/#/p", "'#' the whole last one"),
        ("scada/feeder1/p", "scada/f+", "'+' must be a whole level"),
        ("scada/feeder1/p", "", "topic must be 1 to"),
        ("scada/feeder1/p", "$share/g/scada/p", "is a shared subscription"),
        ("port = 1883", "timeout = 0", "timeout must be from 1"),
        ("scada/feeder1/p", "#", "also takes phasecast's own output"),
        ("[broker]", 'prefix = "a/+"\n[broker]', "must not hold + or #"),
        (SERIES, SERIES * 2, "2 series are named 'feeder1'"),
        (SERIES, SERIES + "grace = -1", "series[0]: grace must be"),
        (SERIES, SERIES + "scale = 0", "scale must not be 0"),
        (SERIES, SERIES + 'quality = "q"', "quality and good go together"),
        (SERIES, SERIES + 'timezone = "CEST"', "unknown time zone"),
        (SERIES, SERIES + "rebirth = true", 'rebirth needs format = "sparkplug"'),
        (SERIES, SERIES + 'format = "sparkplug"', "must be spBv1.0/GROUP/NDATA/NODE or"),
        ("scada/feeder1/p", "spBv1.0/g/NDATA/n", 'needs format = "sparkplug"'),
        (SERIES, SERIES + '[series.humidity]\ntopic = "a/#/b"', "humidity.topic 'a/#/b'"),
        (SERIES, SERIES + '[series.humidity]\ntopic = "#"', "also takes phasecast's own output"),
        ("port = 1883", 'password_file = "p"', "password_file needs a username"),
        ("port = 1883", 'key_file = "k"', "key_file needs a cert_file"),
        ("port = 1883", 'tls = false\nca_file = "c"', "need TLS"),
        ("port = 1883", "protocol = 5", "must be one of '3.1.1', '5'"),
        ("[broker]", "retention_days = 0\n[broker]", "retention_days must be from 1"),
        (SERIES, SERIES + '[sparkplug_node]\ngroup = "a/b"\nnode = "n"', "sparkplug_node: group must be"),
        (SERIES, SERIES + '[sparkplug_node]\ngroup = "g"\nnode = "n"\nleads = [0]', "leads must be"),
        (
            '"scada/feeder1/p"',
            '"spBv1.0/g/NDATA/n"\nformat = "sparkplug"\nvalue = "p"\n[sparkplug_node]\ngroup = "g"\nnode = "n"',
            "also takes phasecast's own output",
        ),
        ("[[series]]", "[series]", "series must be a list"),
    ],
)
def test_a_mistake_is_named_with_its_file(path, old, new, words):
    path.write_text(SMALLEST.replace(old, new))
    with pytest.raises(InputError, match=f"site.toml: .*{re.escape(words)}"):
        load_config(path)


@pytest.mark.parametrize(
    "broker",
    [
        'broker = "mqtt://u:271828@h"',
        '[[broker]]\npassword = "271828"',
        '[broker]\nhost = "u:271828@h"',
        '[broker]\npassword = "271828"',
        '[broker]\nusername = "u"\npassword_file = "271828"',
        '[broker]\nusername = "u"\npassword_file = 271828',
    ],
)
def test_a_password_in_the_wrong_place_is_not_repeated(path, broker):
    path.write_text(f'gateway = "g"\nstate_dir = "state"\n{broker}\n{SERIES}')
    make_bundle(path.parent / "bundles/feeder1")
    result = CliRunner().invoke(main, ["check", "--config", str(path)])
    assert (result.exit_code, "broker" in result.output, "271828" in result.output) == (2, True, False)


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_missing_bundle_or_file_is_one_message_and_exit_2(path, command):
    for config, words in ((path, "series 'feeder1': there is no bundle folder"), (path.parent / "x", "cannot read")):
        result = CliRunner().invoke(main, [command, "--config", str(config)])
        assert (result.exit_code, len(result.stderr.splitlines())) == (2, 1)
        assert words in result.stderr


def test_check_describes_each_series(path):
    (path.parent / "bundles").mkdir()
    make_bundle(path.parent / "bundles/feeder1")
    result = CliRunner().invoke(main, ["check", "--config", str(path)])
    assert result.exit_code == 0
    assert "feeder1: scada/feeder1/p (mean) -> phasecast/sub7/feeder1/forecast, persistence@" in result.stdout


def test_pushes_are_accepted_only_with_keys_to_trust(tmp_path):
    path = tmp_path / "phasecast.toml"
    series = '[[series]]\nname = "f1"\nbundle = "b"\ntopic = "p"'
    path.write_text(f'gateway = "sub7"\nstate_dir = "state"\naccept_push = true\ntrusted_keys = []\n{series}')
    with pytest.raises(InputError, match="accept_push needs trusted_keys"):
        load_config(path)


def test_the_manual_has_every_key_and_its_example_is_valid():
    page = (Path(__file__).parents[2] / "docs/configuration.md").read_text()
    keys = {field.name for table in (Config, BrokerConfig, SeriesConfig) for field in fields(table) if field.init}
    assert keys - {"broker", "series"} <= set(re.findall(r"^\| `(\w+)`", page, re.MULTILINE))
    assert parse_record(Config, tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])).series
