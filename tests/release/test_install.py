"""The package as a stranger gets it: built, and installed in a new environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from pytest import approx

ROOT = Path(__file__).parents[2]


def test_the_wheel(tmp_path):
    def run(*command, **changes):
        ended = subprocess.run(
            command, cwd=tmp_path, env=os.environ | changes, capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    shutil.copytree(
        ROOT, tmp_path / "source", symlinks=True, ignore=shutil.ignore_patterns(".*", "*.egg-info", "build")
    )
    run(sys.executable, "-m", "build", "source", "--outdir", "dist")  # The sdist, and the wheel from that.
    run(sys.executable, "-m", "venv", "fresh")
    programs = tmp_path / "fresh" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", *tmp_path.glob("dist/*.whl"))
    for name in ("models", "solvers", "instances"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a user\\'s own file was imported')")

    def maintopt(*arguments, **changes):
        return json.loads(run(programs / "python", "-m", "maintopt", *arguments, "--json", **changes))

    assert json.loads(run(programs / "maintopt", "reproduce", "--json"))["agree"]
    assert len(maintopt("list")["instances"]) == len(list(ROOT.glob("maintopt/instances/bundled/*.toml")))
    assert maintopt("check", "library:schedule-trivial", "--heuristic", "greedy")["faults"] == 0

    # A read-only install: files stand where numba would make its folders, since root ignores permissions.
    (cache,) = tmp_path.glob("fresh/**/maintopt/solvers/direct/schedule/__pycache__")
    shutil.rmtree(cache)
    cache.touch()
    found = maintopt("solve", "schedule-plant-3x10", HOME=str(cache), XDG_CACHE_HOME=str(cache))
    assert (found["status"], found["objective"]) == ("optimal", approx(1055.924255))
