"""`keygen`, `sign`, and what `trusted_keys` lets in."""

import json
import subprocess
import sys

import pytest

from phasecast_edge.bundle import bundle
from phasecast_edge.config import load_config
from phasecast_edge.daemon.bundles import BundleLoader
from phasecast_edge.errors import InputError
from tests.support.commands import phasecast
from tests.support.keys import make_key, named_bundle
from tests.support.processes import edge, needs, write_config


@pytest.fixture
def key(tmp_path):
    return make_key(tmp_path / "desk")[0]


def trusting(tmp_path, *names):
    series = [{"name": "f1", "bundle": "bundle", "topic": "p"}]
    return write_config(tmp_path, series, trusted_keys=[f"{name}.pub" for name in names])


def append(path, content):
    path.write_bytes(path.read_bytes() + content)


def borrow_signatures(folder):
    other = named_bundle(folder.with_name("other"), "other", folder.with_name("desk.key"))
    (other / "signatures.json").replace(folder / "signatures.json")


def sign_as_stranger(folder):
    (folder / "signatures.json").unlink()
    phasecast("sign", folder, "--key", make_key(folder.with_name("stranger"))[0])


def cut_signature(folder):
    signatures = json.loads((path := folder / "signatures.json").read_text())
    path.write_text(json.dumps({key: signature[:-3] for key, signature in signatures.items()}))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: (folder / "signatures.json").unlink(), "it is unsigned"),
        (lambda folder: (folder / "signatures.json").write_text("[1"), "it is unsigned"),
        (lambda folder: append(folder / "spec.json", b" "), "altered after it was signed"),
        (lambda folder: append(folder / "model.onnx", b"\0"), "SHA-256"),
        (borrow_signatures, "altered after it was signed"),
        (cut_signature, "altered after it was signed"),
        (sign_as_stranger, "trusted_keys has only"),
    ],
)
def test_no_way_in_parses_the_graph_of_a_spoilt_bundle(tmp_path, key, monkeypatch, spoil, cause):
    config, folder = trusting(tmp_path, "desk"), named_bundle(tmp_path / "bundle", "first", key)
    loader = BundleLoader()
    assert loader.load(load_config(config))["f1"].spec.model == "first"
    spoil(folder)
    with monkeypatch.context() as patch:
        patch.setattr(bundle, "Runner", lambda _graph: pytest.fail("the graph was parsed"))
        assert cause in str(loader.load(load_config(config))["f1"])
        for command in (["check"], ["run"], ["install", folder]):
            assert cause in edge(config, *command, code=2).stderr
    edge(config, "install", named_bundle(tmp_path / "good", "good", key))
    assert cause in edge(config, "rollback", code=2).stderr
    assert "good@" in edge(config, "check").stdout


def test_a_key_is_retired_by_signing_with_the_next_one_too(tmp_path, key):
    following, _ = make_key(tmp_path / "next")
    folder, loader = named_bundle(tmp_path / "new", "new", key), BundleLoader()
    edge(trusting(tmp_path, "desk", "next"), "install", folder)
    assert loader.load(load_config(trusting(tmp_path, "desk", "next")))["f1"].spec.model == "new"
    assert isinstance(loader.load(load_config(trusting(tmp_path, "next")))["f1"], InputError)
    phasecast("sign", folder, "--key", following)
    edge(trusting(tmp_path, "next"), "install", folder)
    for name in ("desk", "next"):
        assert "new@" in edge(trusting(tmp_path, name), "check").stdout


@pytest.mark.parametrize("is_inside", [False, True])
def test_retraining_removes_the_signatures_unless_nothing_changed(tmp_path, key, monkeypatch, is_inside):
    config, folder = trusting(tmp_path, "desk"), named_bundle(tmp_path / "bundle", "first", key)
    monkeypatch.chdir(folder if is_inside else tmp_path)  # the working directory is written in place
    named_bundle(folder, "first")
    edge(config, "check")
    named_bundle(folder, "second")
    assert sorted(path.name for path in folder.iterdir()) == ["model.onnx", "spec.json"]
    assert "it is unsigned" in edge(config, "check", code=2).stderr


def test_signing_drops_signatures_that_no_longer_hold_and_refuses_a_damaged_bundle(tmp_path, key):
    folder = named_bundle(tmp_path / "bundle", "first", make_key(tmp_path / "old")[0])
    append(folder / "spec.json", b" ")
    assert "Signed by    nobody" in phasecast("inspect", folder).stdout
    phasecast("sign", folder, "--key", key)
    (signer,) = json.loads((folder / "signatures.json").read_text())
    assert f"Signed by    {signer[:8]}\n" in phasecast("inspect", folder).stdout
    assert f"trusted keys: {signer[:8]};" in edge(trusting(tmp_path, "desk"), "check").stdout
    append(folder / "model.onnx", b"\0")
    assert "SHA-256" in phasecast("sign", folder, "--key", key, code=2).stderr


def test_a_private_key_is_its_owners_alone_and_never_overwritten(tmp_path, key):
    before = key.read_bytes()
    assert key.stat().st_mode & 0o077 == 0
    assert "never overwritten" in phasecast("keygen", "--out", tmp_path / "desk", code=2).stderr
    assert key.read_bytes() == before


def test_the_wrong_file_for_a_key_is_named(tmp_path, key):
    config, public = trusting(tmp_path, "desk"), key.with_suffix(".pub")
    folder, good = named_bundle(tmp_path / "bundle", "first", key), public.read_bytes()
    assert "it is a public key" in phasecast("sign", folder, "--key", public, code=2).stderr
    public.write_bytes(b"\xef\xbb\xbf" + good.replace(b"\n", b"\r\n"))
    edge(config, "check")
    for content, cause in [(key.read_bytes(), "private key"), (good * 2, "several"), (good[:50], "not an Ed25519")]:
        public.write_bytes(content)
        assert cause in edge(config, "check", code=2).stderr
    public.unlink()
    assert "desk.pub: No such file" in edge(config, "run", code=2).stderr


def test_without_the_extra_only_trusted_keys_is_refused(tmp_path, key, monkeypatch):
    folder = named_bundle(tmp_path / "bundle", "first", key)
    for module in ("nacl", "nacl.signing"):
        monkeypatch.setitem(sys.modules, module, None)
    edge(trusting(tmp_path), "install", folder)
    assert "[signed]" in edge(trusting(tmp_path, "desk"), "check", code=2).stderr


def test_openssl_agrees_on_keys_and_signatures(tmp_path, key):
    def openssl(arguments):
        return subprocess.run(["openssl", *arguments.split()], cwd=tmp_path, capture_output=True, check=True).stdout

    needs("openssl")
    assert openssl("pkey -in desk.key -pubout") == key.with_suffix(".pub").read_bytes()
    openssl("genpkey -algorithm ed25519 -out theirs.key")
    openssl("pkey -in theirs.key -pubout -out theirs.pub")
    folder = named_bundle(tmp_path / "bundle", "first", tmp_path / "theirs.key")
    edge(trusting(tmp_path, "theirs"), "check")
    (tmp_path / "message").write_bytes(b"phasecast bundle\n" + (folder / "spec.json").read_bytes())
    expected = openssl("pkeyutl -sign -rawin -inkey theirs.key -in message").hex()
    assert list(json.loads((folder / "signatures.json").read_text()).values()) == [expected]
