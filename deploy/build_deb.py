"""Build the gateway's Debian package. Needs dpkg-deb, pip and a package index, but neither root nor an ARM machine.

The package holds the edge and its libraries as wheels unpacked for one architecture and one Python version. The
interpreter is the gateway's own, so that its distribution keeps Python and OpenSSL patched.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from importlib.metadata import Distribution, distributions
from pathlib import Path

DEPLOY = Path(__file__).resolve().parent
PROJECT = DEPLOY.parent
MACHINES = {"arm64": "aarch64", "amd64": "x86_64"}
LIBRARIES = "usr/lib/phasecast"
FILES = {
    "debian/postinst": "DEBIAN",
    "debian/postrm": "DEBIAN",
    "debian/prerm": "DEBIAN",
    "debian/phasecast-edge": "usr/bin",
    "debian/phasecast.conf": "usr/lib/sysusers.d",
    "phasecast.service": "usr/lib/systemd/system",
    "phasecast.toml": "usr/share/phasecast",
    "debian/control": "DEBIAN",
}
UNUSED = (
    "bin",
    "phasecast_trainer",
    "*.dist-info/direct_url.json",
    "numpy/**/tests",
    "onnxruntime/capi/libonnxruntime.so*",  # for C programs; the Python module has its own copy
    "onnxruntime/datasets",
    "onnxruntime/quantization",
    "onnxruntime/tools",
    "onnxruntime/transformers",
)
_LICENCE_FILE = re.compile(r"(?i)(.*\.dist-info/licenses/.*|.*(licen[sc]e|copying|notices?)(\.txt|\.md)?)")


def build(arch: str, python: str, revision: int, out: Path) -> Path:
    release = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["version"]
    version = f"{release}-{revision}+py{python}"
    deb = out / f"phasecast_{version}_{arch}.deb"
    os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="phasecast-deb-") as scratch:
        root = Path(scratch, "root")
        _install_libraries(root / LIBRARIES, MACHINES[arch], python, Path(scratch))
        _write_docs(root / "usr/share/doc/phasecast", root / LIBRARIES)
        size = sum(path.stat().st_size for path in root.rglob("*")) >> 10
        _write_files(root, {"VERSION": version, "ARCH": arch, "PYTHON": python, "SIZE": str(size)})
        built = Path(scratch, deb.name)
        subprocess.run(["dpkg-deb", "--root-owner-group", "-Zzstd", "-z9", "-b", root, built], check=True, stdout=2)
        out.mkdir(parents=True, exist_ok=True)
        shutil.move(built, deb)
    return deb


def _pip(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "pip", "-q", "--disable-pip-version-check", *arguments], check=True, stdout=2)


def _install_libraries(target: Path, machine: str, python: str, scratch: Path) -> None:
    _pip("wheel", "--no-deps", "--wheel-dir", scratch, PROJECT)
    tags = ["manylinux2014", *(f"manylinux_2_{glibc}" for glibc in range(17, 29))]
    _pip(
        *("install", "--target", target, "--only-binary=:all:", "--no-compile", "--no-warn-conflicts"),
        *("--python-version", python, *(f"--platform={tag}_{machine}" for tag in tags)),
        f"--constraint={DEPLOY / 'constraints.txt'}",
        *scratch.glob("*.whl"),
    )
    for path in [path for pattern in UNUSED for path in target.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _write_docs(folder: Path, libraries: Path) -> None:
    shutil.copytree(PROJECT / "docs", folder, copy_function=shutil.copyfile)
    bundled = sorted(distributions(path=[str(libraries)]), key=lambda each: each.name)
    sections = [
        (PROJECT / "LICENSE").read_text(),
        "The package also holds these libraries. The files listed give their terms, and those of their own parts.\n",
        *(_credit(each) for each in bundled if each.name != "phasecast"),
    ]
    (folder / "copyright").write_text("\n".join(sections))
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)


def _credit(library: Distribution) -> str:
    files = [file for file in library.files or () if _LICENCE_FILE.fullmatch(str(file))]
    files = [file for file in files if Path(file.locate()).exists()]
    name = library.metadata.json.get("license_expression") or library.metadata.json.get("license")
    if not (files and name):
        sys.exit(f"{library.name} {library.version} comes without its licence, so it cannot be passed on")
    lines = [f"{library.name} {library.version}: {str(name).splitlines()[0]}", *(f"  /{LIBRARIES}/{f}" for f in files)]
    return "\n".join(lines) + "\n"


def _write_files(root: Path, values: dict[str, str]) -> None:
    for source, folder in FILES.items():
        text = re.sub(r"@([A-Z]+)@", lambda match: values[match[1]], (DEPLOY / source).read_text())
        target = root / folder / Path(source).name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text)
        target.chmod(0o755 if text.startswith("#!") else 0o644)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", choices=MACHINES, default="arm64")
    parser.add_argument("--python", default="3.11", help="the gateway's Python version (default: %(default)s)")
    parser.add_argument("--revision", type=int, default=1, help="raise it to rebuild the same release")
    parser.add_argument("--out", type=Path, default=PROJECT / "dist")
    options = parser.parse_args()
    if not re.fullmatch(r"3\.(1[1-9]|[2-9]\d)", options.python):
        parser.error(f"the gateway's Python must be 3.11 or later, written like 3.13, not {options.python!r}")
    if not shutil.which("dpkg-deb"):
        parser.error("dpkg-deb is needed: build on Debian or Ubuntu")
    try:
        print(build(options.arch, options.python, options.revision, options.out))
    except subprocess.CalledProcessError:
        sys.exit("The package was not built: the cause is above.")


if __name__ == "__main__":
    main()
