"""Message types with the fields of Autoware's, Nav2's, tf2's and the CARLA bridge's.

`install` generates their ROS support with rosidl. That takes minutes, so each package is built
once, and kept in the Python environment. In test/, `python -m support.stack_types` does so now.
"""

import ctypes
import fcntl
import hashlib
import importlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

import pytest

_HERE = Path(__file__).parent
_TOOLS = ("cmake", "make", "c++")
_CACHE = Path(sys.prefix, "stlres_test_types")
# The older packages have the newer ones' messages, but for those in a folder of their own.
_OLDER = {
    "autoware_auto_perception_msgs": "autoware_perception_msgs",
    "autoware_auto_planning_msgs": "autoware_planning_msgs",
}
_MANIFEST = """<package format="3">
  <name>{}</name><version>0.0.0</version><description>For tests</description>
  <maintainer email="nobody@example.org">nobody</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>"""


@cache
def definitions():
    """The text of each .msg file, by package and message."""
    packages = {}
    for file in sorted(_HERE.glob("*/*.msg")):
        packages.setdefault(file.parent.name, {})[file.stem] = file.read_text()
    return packages | {old: packages[new] | packages.get(old, {}) for old, new in _OLDER.items()}


@cache
def install():
    """Make the types importable, here and in child processes. A stack's own packages win."""
    pytest.importorskip("rclpy", reason="needs ROS 2, or the `ros` extra")
    if not (importlib.util.find_spec("ament_package") and all(map(shutil.which, _TOOLS))):
        pytest.skip("needs the `ros-test` extra, CMake, make and a C++ compiler")
    for package, messages in definitions().items():
        if importlib.util.find_spec(package) is None:
            _enter(_built(package, messages), package)


def ros_type(name):
    """The generated class of a name such as `tf2_msgs/msg/TFMessage`."""
    install()
    module, _, message = name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), message)


def _built(package, messages):
    recipe = (_HERE / "CMakeLists.txt").read_text()
    digest = hashlib.sha256(repr((sorted(messages.items()), recipe)).encode()).hexdigest()
    prefix = _CACHE / f"{package}-{digest[:12]}"
    _CACHE.mkdir(exist_ok=True)
    with open(f"{prefix}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (prefix / "complete").exists():
            with tempfile.TemporaryDirectory() as work:
                source = Path(work, package)
                (source / "msg").mkdir(parents=True)
                for name, text in messages.items():
                    (source / "msg" / f"{name}.msg").write_text(text)
                (source / "package.xml").write_text(_MANIFEST.format(package))
                shutil.copy(_HERE / "CMakeLists.txt", source)
                _cmake(source, Path(work, "build"), prefix)
            (prefix / "complete").touch()
    return prefix


def _cmake(source, build, prefix):
    ros = os.environ["AMENT_PREFIX_PATH"] if "ROS_DISTRO" in os.environ else sys.prefix
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    env = os.environ | {"AMENT_PREFIX_PATH": ros, "CMAKE_PREFIX_PATH": ros, "PATH": path}
    options = {
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_INSTALL_RPATH": prefix / "lib",
        "Python3_EXECUTABLE": sys.executable,
        "PYTHON_INSTALL_DIR": "python",
        "BUILD_TESTING": "OFF",
    }
    for command in (
        ["cmake", "-S", source, "-B", build, *(f"-D{key}={v}" for key, v in options.items())],
        ["cmake", "--build", build, "--parallel", "2", "--target", "install"],
    ):
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{source.name} did not build:\n{done.stdout}\n{done.stderr}")


def _enter(prefix, package):
    (python,) = {found.parent.parent for found in prefix.rglob(f"{package}/msg") if _is_code(found)}
    sys.path.append(str(python))
    for name, folder in {"PYTHONPATH": python, "LD_LIBRARY_PATH": prefix / "lib"}.items():
        os.environ[name] = os.pathsep.join(filter(None, [os.environ.get(name), str(folder)]))
    # This process has read LD_LIBRARY_PATH already, but finds a loaded library by its name.
    for library in sorted(prefix.glob("lib/*typesupport_*_c.so")):
        ctypes.CDLL(str(library))


def _is_code(folder):
    return (folder / "__init__.py").exists()
