"""Programs that take the place of a solver's executable."""

import sys
from pathlib import Path

RECORDED = Path(__file__).parents[1] / "data" / "solver-output"


def install(folder, name, code):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / name
    path.write_text(f"#!{sys.executable}\nimport os, sys, time\nfrom pathlib import Path\n{code}\n")
    path.chmod(0o755)
    return path


def replaying(folder, name, case, edit=""):
    """Writes what the real solver wrote. `edit` is a slice or a method call on the .sol file's text."""
    recorded = RECORDED / f"{name}-{case}"
    code = f"""
Path({str(folder / "seen.opt")!r}).write_text(Path("{name}.opt").read_text())
Path({str(folder / "seen.path")!r}).write_text(os.environ.get("LD_LIBRARY_PATH", ""))
print(Path({str(recorded) + ".log"!r}).read_text())
Path(sys.argv[1]).with_suffix(".sol").write_text(Path({str(recorded) + ".sol"!r}).read_text(){edit})
"""
    return install(folder, name, code)
