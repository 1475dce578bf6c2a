#!/usr/bin/env bash
# Runs pytest in a Windows Python under Wine. Needs Debian, root, and micromamba.
#   tests/platforms/windows.sh [ARGUMENTS FOR PYTEST]
set -euo pipefail
cd "$(dirname "$0")/../.."
work=${WORK:-$PWD/build/windows}
site=$work/python/Lib/site-packages
export WINEPREFIX=$work/prefix WINEARCH=win64 WINEDEBUG=-all LANG=C.UTF-8 WINEPATH=Z:$work/python/Library/bin
# Wine 8 lacks a function that NumPy calls, so Microsoft's own ucrtbase is used.
export WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"
export NUMBA_CACHE_DIR=Z:$work/kernels PYTHONPYCACHEPREFIX=Z:$work/bytecode
unset PYTHONDONTWRITEBYTECODE

install() {
  "$work/tools/bin/pip" install -q --no-compile --platform win_amd64 --python-version 3.13 \
    --only-binary=:all: --upgrade --target "$site" "$@"
}

command -v wine >/dev/null || { apt-get update -qq && apt-get install -qq --no-install-recommends wine wine64; }
source tests/platforms/wheel.sh
if [ -e "$work/ready" ]; then
  install --no-deps "$wheel"
else
  micromamba create -y -q -p "$work/python" --platform win-64 -c conda-forge python=3.13
  rm "$work/python/DLLs/_wmi.pyd" # it aborts Wine 8
  # Later NumPy crashes under Wine 8. pip judges markers by Linux, so what only Windows needs is named.
  install "${wheel}[test]" "numpy==2.2.*" "scipy==1.15.*" colorama tzdata pywin32
  touch "$work/ready"
fi
# Zarr runs on asyncio, whose default loop sometimes hangs under Wine 8.
echo 'import asyncio; asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())' >"$site/sitecustomize.py"

# Wine's services start first, or they would hold the pipe open. Python there cannot write to a plain file.
mkdir -p "$WINEPREFIX"
wineserver -p </dev/null >/dev/null 2>&1 || true
trap 'wineserver -k' EXIT
wine winecfg -v win10 </dev/null >/dev/null 2>&1
true | wine "$work/python/python.exe" -m pytest "$@" 2>&1 | cat
