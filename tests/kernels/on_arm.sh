#!/usr/bin/env bash
# Runs the kernels' tests on emulated ARM processors: one with NEON's dot product, one without.
# Needs micromamba, and Debian's qemu-user-static, libc6-arm64-cross and libstdc++6-arm64-cross.
set -euo pipefail
cd "$(dirname "$0")/../.."
arm=${ARM_ENV:-$PWD/.venv/arm}

if [ ! -e "$arm/installed" ]; then
  micromamba create --quiet --yes --prefix "$arm" --platform linux-aarch64 --no-pyc \
    --override-channels --channel conda-forge python=3.11
  .venv/bin/python -m pip install --quiet --no-compile --target "$arm/packages" \
    --python-version 3.11 --only-binary :all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 numba pytest hypothesis
  touch "$arm/installed"
fi

on() {
  PYTHONPATH="$arm/packages" NUMBA_CACHE_DIR="$arm/cache" \
    qemu-aarch64-static -cpu "$1" -L /usr/aarch64-linux-gnu "$arm/bin/python" "${@:2}"
}
chooses() {
  on "$1" -c "from spacy_parsekit.kernels.cpu import int8_instructions as choose
assert choose() == $2, choose()"
}

chooses cortex-a72 None
chooses neoverse-n1 "'neon'"
on neoverse-n1 -m pytest --quiet --noconftest tests/kernels/test_{int8,lstm,tables}.py
