#!/bin/sh
# Usage: find_python.sh 3.12 3.11 ...
# Prints an interpreter of the first of these versions that PATH, pyenv or uv has.

candidates() {
    command -v "python$1"
    if root=$(pyenv root); then printf '%s\n' "$root/versions/$1".*/bin/python3; fi
    uv python find --system --no-python-downloads "$1"
}

for version in "$@"; do
    # Each is run, because a pyenv shim is on PATH even when its version is not selected.
    found=$(candidates "$version" 2>/dev/null | while IFS= read -r python; do
        "$python" -c 'import sys; print(sys.executable)' 2>/dev/null && break
    done)
    if [ -n "$found" ]; then
        printf '%s\n' "$found"
        exit 0
    fi
done
exit 1
