#!/usr/bin/env bash
# Runs pytest in an ARM64 Python under QEMU. Needs Debian, root, and micromamba.
#   tests/platforms/arm.sh tests/kernels tests/writer
set -euo pipefail
cd "$(dirname "$0")/../.."
work=${WORK:-$PWD/build/arm}
unset PYTHONDONTWRITEBYTECODE

install() {
  "$work/tools/bin/pip" install -q --no-compile --python-version 3.13 --only-binary=:all: --upgrade \
    --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
    --target "$work/site" "$@"
}

if ! command -v qemu-aarch64 >/dev/null || ! dpkg -s libc6-arm64-cross >/dev/null 2>&1; then
  apt-get update -qq && apt-get install -qq --no-install-recommends qemu-user libc6-arm64-cross
fi
source tests/platforms/wheel.sh
if [ -e "$work/ready" ]; then
  install --no-deps "$wheel"
else
  micromamba create -y -q -p "$work/python" --platform linux-aarch64 -c conda-forge python=3.13
  install "${wheel}[all]" flask flask-cors hypothesis "moto[s3]" mpmath pytest
  touch "$work/ready"
fi

# LLVM would see the host's processor, so it is told which to compile for.
export NUMBA_CPU_NAME=neoverse-n1 NUMBA_CPU_FEATURES=+neon NUMBA_CACHE_DIR=$work/kernels
export PYTHONPATH=$work/site PYTHONPYCACHEPREFIX=$work/bytecode
exec qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH="$work/python/lib" \
  "$work/python/bin/python3.13" -m pytest "$@"
