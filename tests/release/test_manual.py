"""The notebooks, and the code and commands in the README and docs/, run as a reader would run them."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support.processes import start

import maintopt as mo

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(ROOT / "maintopt/instances/bundled", tmp_path / "instances/bundled")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            assert mo.solve(tomllib.loads(block)).status == "optimal"
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], cwd=tmp_path, check=True)
        for line in re.findall(r"^(?:\$ )?maintopt (.*)", block, re.MULTILINE):
            process = start(*shlex.split(line, comments=True), cwd=tmp_path)
            out, errors = process.communicate()
            assert process.returncode == 0, (line, errors)
            for shown in block.splitlines()[1:] if language == "console" else ():
                assert shown in out


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    def has_a_plot(book):
        return any(
            "image/png" in out.get("data", {}) for cell in book.cells for out in cell.get("outputs", [])
        )

    book = nbformat.read(path, as_version=4)
    assert has_a_plot(book)
    assert has_a_plot(NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute())
