#!/usr/bin/env bash
# make_guest.sh ARCH FOLDER: a kernel and a root file system for a Debian machine with systemd, Python and Mosquitto.
# arm64 gets Debian 12, and armhf Debian 13 with its numpy and onnxruntime. Nothing is installed here, and root is not
# needed. $DEBIAN_MIRROR may name a mirror.
set -euo pipefail

arch=$1
packages=('?essential' systemd mount python3 libstdc++6 mosquitto)
case $arch in
arm64) suite=bookworm flavour=cloud-arm64 packages+=(usr-is-merged) ;;
armhf) suite=trixie flavour=armmp packages+=(python3-{numpy,onnxruntime,nacl}) ;;
esac

mkdir -p "$2"
cd "$2"
mkdir -p apt/lists/partial apt/archives/partial
touch apt/status
keys=/usr/share/keyrings/debian-archive-keyring.gpg
echo "deb [signed-by=$keys] ${DEBIAN_MIRROR:-http://deb.debian.org/debian} $suite main" >apt/sources.list
private=(
    -qq -o APT::Architecture="$arch" -o APT::Architectures="$arch" -o APT::Install-Recommends=false
    -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=true
    -o Dir::State="$PWD/apt" -o Dir::State::status="$PWD/apt/status" -o Dir::Cache="$PWD/apt"
    -o Dir::Etc::SourceList="$PWD/apt/sources.list" -o Dir::Etc::SourceParts=-
)
apt-get "${private[@]}" update
apt-get "${private[@]}" install --download-only --yes "${packages[@]}"
apt-get "${private[@]}" autoclean
kernel=$(apt-cache "${private[@]}" depends linux-image-$flavour | awk '/Depends:/ {print $2; exit}')
(cd apt && apt-get "${private[@]}" download "$kernel")
dpkg-deb --fsys-tarfile apt/"$kernel"_*.deb | tar -xO --wildcards '*/vmlinuz*' >kernel

rm -rf root
mkdir -p root/var/lib/dpkg/{info,updates}
for name in bin sbin lib; do
    mkdir -p root/usr/$name
    ln -s usr/$name root/$name
done
# No ARM program can run here, so packages are unpacked and entered in dpkg's database without their scripts.
for deb in apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$deb" | tar -xC root --keep-directory-symlink --exclude=./usr/share/{doc,man,locale}
    dpkg-deb --field "$deb" >fields
    sed '1a Status: install ok installed' fields >>root/var/lib/dpkg/status
    echo >>root/var/lib/dpkg/status
    name=$(sed -n 's/^Package: //p' fields)
    if grep -q '^Multi-Arch: same' fields; then name+=:$arch; fi
    echo /. >"root/var/lib/dpkg/info/$name.list"
done
echo 1 >root/var/lib/dpkg/info/format

# What those scripts would have done.
{ cat root/usr/share/base-passwd/passwd.master; echo 'mosquitto:*:200:200::/:/usr/sbin/nologin'; } >root/etc/passwd
{ cat root/usr/share/base-passwd/group.master; echo 'mosquitto:*:200:'; } >root/etc/group
echo 0123456789abcdef0123456789abcdef >root/etc/machine-id
ln -sfn /run root/var/run
for library in root/usr/lib/*/{blas,lapack}/*.so.3; do
    [ ! -e "$library" ] || ln -sr "$library" "${library%/*/*}"
done
ln -s lib/systemd/systemd root/init

(cd root && find . | cpio --quiet -o -H newc -R 0:0) >root.partial
mv root.partial root.cpio
rm -r root fields
