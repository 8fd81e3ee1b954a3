"""Removes each term of the bounds in turn, and checks that the test named for it then fails.

Usage: python test/audit/remove_terms.py [WORD...]    Only the terms whose name or file has a WORD.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
TESTS_FAILED = 1  # pytest's other statuses mean that it did not get as far as the test


def terms():
    """Each has a `name`, a `file`, its `code`, that code `without` it, and a `test`."""
    tables = sorted(Path(__file__).parent.glob("*.yaml"))
    return [term for table in tables for term in yaml.safe_load(table.read_text())]


def is_noticed(term, copy):
    source = copy / "stlres_ros" / term["file"]
    original = source.read_text()
    assert original.count(term["code"]) == 1, f"{term['name']}: its code has changed"
    source.write_text(original.replace(term["code"], term["without"]))
    # The two versions of a file can share their size and their second, which fools a cached one.
    shutil.rmtree(source.with_name("__pycache__"), ignore_errors=True)
    try:
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-qx", "--tb=line", f"test/{term['test']}"],
            cwd=copy,
            env={**os.environ, "PYTHONPATH": str(copy)},
            capture_output=True,
            text=True,
        )
    finally:
        source.write_text(original)
        shutil.rmtree(source.with_name("__pycache__"), ignore_errors=True)
    broken = any(kind in done.stdout for kind in ("NameError", "TypeError", "AttributeError"))
    return done.returncode == TESTS_FAILED and not broken


def main(words):
    chosen = [t for t in terms() if not words or any(w in t["name"] + t["file"] for w in words)]
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for part in ("stlres_ros", "test", "scenarios"):
            shutil.copytree(ROOT / part, copy / part)
        for part in ("pyproject.toml", "package.xml"):
            shutil.copy(ROOT / part, copy)
        for term in chosen:
            noticed = is_noticed(term, copy)
            missed += not noticed
            print(
                "noticed" if noticed else "MISSED ", f"{term['file']}: {term['name']}", flush=True
            )
    print(f"{len(chosen) - missed} of {len(chosen)} removals make their test fail")
    return 1 if missed or not chosen else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
