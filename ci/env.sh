# shellcheck shell=bash
# Sourced by every script here: stops on errors, enters the workspace, and finds ci/install's tools.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
TOOLS=$TARGET_DIR/ci-tools
PATH=$PATH:$TOOLS/bin:$TOOLS/conda/bin:$TOOLS/python/bin

fail() {
    echo "error: $*" >&2
    exit 1
}
