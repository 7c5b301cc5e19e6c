"""Build the gateway's Debian package. Needs dpkg-deb, pip and a package index, but neither root nor an ARM machine.

The package holds the edge and its libraries as wheels unpacked for one architecture and one Python version. The
interpreter is the gateway's own, so that its distribution keeps Python and OpenSSL patched. There are no
wheels for armhf, so there the compiled libraries are Debian 13's, and the package holds only those in pure Python.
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
WHEELS_NEED = "libc6 (>= 2.28), libgcc-s1, libstdc++6, zlib1g"
FROM_DEBIAN = {
    "numpy": "python3-numpy (>= 1:2.2)",
    "onnxruntime": "python3-onnxruntime (>= 1.21)",
    "pynacl": "python3-nacl (>= 1.5)",
}
DEBIAN_PYTHON, DEBIAN_LIBRARIES = "3.13", "/usr/lib/python3/dist-packages"
LIBRARIES = "usr/lib/phasecast"
FILES = {
    "debian/postinst": "DEBIAN",
    "debian/postrm": "DEBIAN",
    "debian/prerm": "DEBIAN",
    "debian/phasecast-edge": "usr/bin",
    "debian/phasecast.conf": "usr/lib/sysusers.d",
    "phasecast.service": "usr/lib/systemd/system",
    "phasecast-weather.service": "usr/lib/systemd/system",
    "phasecast-weather.timer": "usr/lib/systemd/system",
    "phasecast.toml": "usr/share/phasecast",
    "phasecast.rules.yml": "usr/share/phasecast",
    "debian/control": "DEBIAN",
}
UNUSED = (
    "bin",
    "phasecast",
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
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    version = f"{project['version']}-{revision}+py{python}"
    deb = out / f"phasecast_{version}_{arch}.deb"
    os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="phasecast-deb-") as scratch:
        root = Path(scratch, "root")
        wanted = [*project["dependencies"], *project["optional-dependencies"]["signed"]]
        _install_libraries(root / LIBRARIES, wanted, arch, python, Path(scratch))
        _write_docs(root / "usr/share/doc/phasecast", root / LIBRARIES)
        size = sum(path.stat().st_size for path in root.rglob("*")) >> 10
        values = {"VERSION": version, "ARCH": arch, "PYTHON": python, "SIZE": str(size)}
        if arch in MACHINES:
            values |= {"NEEDS": WHEELS_NEED, "PATH": f"/{LIBRARIES}"}
        else:
            values |= {"NEEDS": ", ".join(FROM_DEBIAN.values()), "PATH": f"/{LIBRARIES}:{DEBIAN_LIBRARIES}"}
        _write_files(root, values)
        built = Path(scratch, deb.name)
        subprocess.run(["dpkg-deb", "--root-owner-group", "-Zzstd", "-z9", "-b", root, built], check=True, stdout=2)
        out.mkdir(parents=True, exist_ok=True)
        shutil.move(built, deb)
    return deb


def _pip(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "pip", "-q", "--disable-pip-version-check", *arguments], check=True, stdout=2)


def _install_libraries(target: Path, wanted: list[str], arch: str, python: str, scratch: Path) -> None:
    _pip("wheel", "--no-deps", "--wheel-dir", scratch, PROJECT)
    if arch in MACHINES:
        tags = ["manylinux2014", *(f"manylinux_2_{glibc}" for glibc in range(17, 29))]
        choice = [f"--platform={tag}_{MACHINES[arch]}" for tag in tags]
    else:
        choice = ["--platform=any", "--no-deps"]
        wanted = [one for one in wanted if re.split(r"[^\w-]", one)[0] not in FROM_DEBIAN]
    _pip(
        *("install", "--target", target, "--only-binary=:all:", "--no-compile", "--no-warn-conflicts"),
        *("--python-version", python, *choice),
        f"--constraint={DEPLOY / 'constraints.txt'}",
        *scratch.glob("*.whl"),
        *wanted,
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
    parser.add_argument("--arch", choices=[*MACHINES, "armhf"], default="arm64")
    parser.add_argument("--python", help=f"the gateway's Python version (default: 3.11, and {DEBIAN_PYTHON} for armhf)")
    parser.add_argument("--revision", type=int, default=1, help="raise it to rebuild the same release")
    parser.add_argument("--out", type=Path, default=PROJECT / "dist")
    options = parser.parse_args()
    options.python = options.python or ("3.11" if options.arch in MACHINES else DEBIAN_PYTHON)
    if options.arch not in MACHINES and options.python != DEBIAN_PYTHON:
        parser.error(f"armhf needs Debian 13, which has Python {DEBIAN_PYTHON}: earlier releases have no onnxruntime")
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
