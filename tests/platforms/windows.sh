#!/usr/bin/env bash
# Runs pytest in a Windows Python under Wine. Needs Debian, root, and micromamba.
#   tests/platforms/windows.sh [ARGUMENTS FOR PYTEST]
set -euo pipefail
cd "$(dirname "$0")/../.."
work=${WORK:-$PWD/build/windows}
unset PYTHONDONTWRITEBYTECODE

install() {
  "$work/tools/bin/pip" install -q --no-compile --platform win_amd64 --python-version 3.13 \
    --only-binary=:all: --upgrade --target "$work/python/Lib/site-packages" "$@"
}

source tests/platforms/wheel.sh
# Wine 10 comes in a Debian 13 of its own. In Wine 8, asyncio hangs and current NumPy crashes.
if [ ! -e "$work/debian/usr/bin/wine" ]; then
  command -v debootstrap >/dev/null || { apt-get update -qq && apt-get install -qq debootstrap; }
  debootstrap --variant=minbase --include=wine,wine64 trixie "$work/debian" >/dev/null
fi
if [ -e "$work/ready" ]; then
  install --no-deps "$wheel"
else
  micromamba create -y -q -p "$work/python" --platform win-64 -c conda-forge python=3.13
  # pip judges markers by Linux, so what only Windows needs is named.
  install "${wheel}[test]" colorama tzdata pywin32
  touch "$work/ready"
fi
cp tests/platforms/wine_repairs.py "$work/python/Lib/site-packages/sitecustomize.py"

export WINEPREFIX=/prefix WINEARCH=win64 WINEDEBUG=-all LANG=C.UTF-8 XDG_RUNTIME_DIR=/tmp
# Wine lacks a function that NumPy calls, so Microsoft's own ucrtbase is used.
export WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"
export WINEPATH=Z:/python/Library/bin NUMBA_CACHE_DIR=Z:/kernels PYTHONPYCACHEPREFIX=Z:/bytecode
# netCDF keeps trying its optional plugins, and Wine leaks a mapping each time, until none is left.
export HDF5_PLUGIN_PATH=Z:/mnt
# The mounts and Wine's services end with these namespaces. Python there cannot write to a plain file.
true | unshare --mount --pid --kill-child bash -ec '
  mkdir -p "$0"/debian/{project,python}
  mount --bind . "$0/debian/project"
  mount --bind "$0/python" "$0/debian/python"
  mount --rbind /dev "$0/debian/dev"
  mount --rbind /sys "$0/debian/sys"
  mount -t proc proc "$0/debian/proc"
  chroot "$0/debian" sh -c "wine wineboot && wineserver -w" >/dev/null 2>&1
  chroot "$0/debian" env -C /project wine /python/python.exe -m pytest "$@"
' "$work" "$@" 2>&1 | cat
