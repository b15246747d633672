#!/usr/bin/env bash
# Runs fingerprint.py here, and under qemu with Debian's arm64 and armhf Python and numpy, and compares.
# usage: check.sh PYTHON [RECORDING..]. It needs Debian and qemu-user, but not root.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=$1
shift
work=$PWD/build/arm
mkdir -p "$work"

unpack() { # ARCHITECTURE FOLDER
    local state=$2.apt
    mkdir -p "$state/lists/partial" "$state/archives/partial"
    : >"$state/status"
    local apt=(apt-get -qq -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
        -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends --yes python3-numpy
    for package in "$state"/archives/*.deb; do dpkg-deb -x "$package" "$2.part"; done
    mv "$2.part" "$2"
}

"$python" benchmarks/arm/fingerprint.py save "$work/signals.npz" "$@"
"$python" benchmarks/arm/fingerprint.py show "$work/signals.npz" | tee "$work/here.txt"
for target in arm64:aarch64:aarch64-linux-gnu armhf:arm:arm-linux-gnueabihf; do
    IFS=: read -r architecture machine triplet <<<"$target"
    command -v "qemu-$machine" >/dev/null || { echo "This needs the system package qemu-user." >&2; exit 1; }
    root=$work/$architecture
    [ -d "$root" ] || { echo "Fetching Python and numpy for $architecture"; unpack "$architecture" "$root"; }
    libraries=$root/usr/lib/$triplet
    "qemu-$machine" -L "$root" -E "LD_LIBRARY_PATH=$root/lib/$triplet:$libraries:$libraries/blas:$libraries/lapack" \
        -E "PYTHONPATH=$PWD/edge" "$root/usr/bin/python3" -B benchmarks/arm/fingerprint.py show "$work/signals.npz" \
        | diff "$work/here.txt" -
    echo "$architecture gives the same integers and states."
done
