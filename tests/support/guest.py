"""An emulated ARM machine with no network device, and a root shell on its serial port."""

import os
import re
import select
import shutil
import subprocess
import time
from base64 import b64encode
from contextlib import contextmanager

PATIENCE = 1800
_DONE = re.compile(rb"(.*)@@done (\d+)\n", re.DOTALL)
_SHELL = """stty -echo -onlcr
export TERM=dumb PAGER=cat
echo @@done 0
while read -r line; do echo "$line" | base64 -d >/run/command; bash -e /run/command </dev/null; echo "@@done $?"; done
"""
_UNIT = """[Unit]
Wants=mosquitto.service
After=mosquitto.service
[Service]
ExecStart=/bin/sh /root/shell
WorkingDirectory=/root
StandardInput=tty-force
TTYPath=/dev/ttyAMA0
"""
_MACHINES = {
    "arm64": "qemu-system-aarch64 -M virt -cpu cortex-a53",
    "armhf": "qemu-system-arm -M virt,highmem=off -cpu cortex-a7",
}
_QEMU = "{} -smp 1 -m 1536 -nic none -display none -serial stdio -no-reboot"
_KERNEL_LINE = "console=ttyAMA0 quiet loglevel=1 panic=-1 systemd.unit=shell.service systemd.show_status=0"


class Guest:
    def __init__(self, process):
        self._process = process

    def run(self, script):
        """What a shell script prints. It must succeed."""
        self._process.stdin.write(b64encode(script.encode()) + b"\n")
        output, status = self.wait()
        assert status == 0, f"{script}\nexited with {status}:\n{output}"
        return output.strip()

    def wait(self):
        said, deadline, port = b"", time.monotonic() + PATIENCE, self._process.stdout
        while not (done := _DONE.match(said)):
            ready = select.select([port], [], [], max(deadline - time.monotonic(), 0))[0]
            more = os.read(port.fileno(), 1 << 16) if ready else b""
            assert more, f"the emulated machine fell silent after: {said[-2000:].decode(errors='replace')}"
            said += more
        return done[1].decode(errors="replace"), int(done[2])


@contextmanager
def booted(arch, image, overlay):
    """`image` is the folder that make_guest.sh filled. The files under `overlay` are laid over its root."""
    for name, text in {"root/shell": _SHELL, "etc/systemd/system/shell.service": _UNIT}.items():
        (overlay / name).parent.mkdir(parents=True, exist_ok=True)
        (overlay / name).write_text(text)
    initrd = overlay.with_suffix(".cpio")
    shutil.copyfile(image / "root.cpio", initrd)
    with initrd.open("ab") as archive:  # the kernel unpacks one archive after another
        pack = "find . -mindepth 1 | cpio --quiet -o -H newc -R 0:0"
        subprocess.run(pack, shell=True, cwd=overlay, stdout=archive, check=True)
    qemu = _QEMU.format(_MACHINES[arch]).split()
    command = [*qemu, "-kernel", image / "kernel", "-initrd", initrd, "-append", _KERNEL_LINE]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            guest = Guest(process)
            guest.wait()
            yield guest
        finally:
            process.kill()
            initrd.unlink()
