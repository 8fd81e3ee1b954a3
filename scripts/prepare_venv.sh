#!/bin/sh
# Usage: [PYTHON=python3.12] prepare_venv.sh FOLDER EXTRA,EXTRA
# Makes the virtual environment if need be, and installs this checkout in it, editable.
set -eu

venv=$1
extras=$2
here=$(dirname "$0")

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

# Usage: holds INTERPRETER CONDITION
holds() {
    "$1" -c "import platform, sys; sys.exit(not ($2))" 2>/dev/null
}

choose_python() {
    if [ -n "${ROS_DISTRO:-}" ]; then
        # rclpy is compiled for one interpreter, which need not be the first on PATH.
        for python in python3 /usr/bin/python3; do
            "$python" -c 'import rclpy' 2>/dev/null && echo "$python" && return
        done
        fail "ROS_DISTRO is $ROS_DISTRO, but python3 cannot import rclpy." \
            "Source that ROS 2 installation's setup file, or unset ROS_DISTRO to use pip's ROS."
    elif holds python3 '(3, 10) <= sys.version_info < (3, 13)'; then
        echo python3
    else
        # The ROS wheels stop at 3.12, so those versions come first.
        sh "$here/find_python.sh" 3.12 3.11 3.10 || sh "$here/find_python.sh" 3.13 3.14 3.15 ||
            echo python3
    fi
}

create() {
    python=${PYTHON:-$(choose_python)}
    holds "$python" 'sys.version_info >= (3, 10)' ||
        fail "stlres_ros needs Python 3.10 or newer, and '$python' is older or missing." \
            "Install one, then name it: make demo PYTHON=python3.12"
    "$python" -c 'import ensurepip, venv' 2>/dev/null ||
        fail "'$python' cannot make virtual environments." \
            "On Ubuntu or Debian: sudo apt install python3-venv"
    echo "Creating $venv with $("$python" --version)"
    "$python" -m venv ${ROS_DISTRO:+--system-site-packages} "$venv"
    # Ubuntu 22.04's pip lets the system's setuptools leak into editable installs.
    "$venv/bin/python" -m pip install --quiet 'pip>=23'
}

# A failed first attempt leaves an interpreter without pip.
"$venv/bin/python" -m pip --version >/dev/null 2>&1 || create

numpy=numpy
if [ -n "${ROS_DISTRO:-}" ]; then
    echo "Using the sourced ROS 2 ($ROS_DISTRO)"
    extras=$(echo "$extras" | tr , '\n' | grep -vx -e ros -e ros-test | paste -sd, -)
    # Its messages are compiled against the system's numpy, and numpy 2 changed the ABI.
    if holds "$venv/bin/python" '__import__("numpy").__version__ < "2"'; then numpy='numpy<2'; fi
fi

echo "Installing stlres_ros${extras:+[$extras]} in $venv; the first time takes a few minutes"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
    --editable ".${extras:+[$extras]}" "$numpy"
