"""Runs the examples, and the code in the README and the manual."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import paper_tables
import pytest

from xbaseline.cli import main

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if re.search("```(python|console)", page.read_text("utf-8"))
]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_raman_image(example):
    assert "of 3600 spectra converged" in example("raman_image.py")
    assert Path("raman_image.png").exists()


def test_raman_image_of_a_measured_file(example, real_data):
    assert "875 of 875 spectra converged" in example("raman_image.py", real_data / "chondro.nc")


def test_time_series(example):
    assert abs(float(re.search(r"band: (\S+) counts", example("time_series.py"))[1])) < 10


def test_paper_tables_print_the_measured_figures(example):
    output = example("paper_tables.py")
    printed = {
        line[:32].strip(): [float(each) for each in line[68:].split(" / ")]
        for line in output.splitlines()
        if re.fullmatch(r"[\d./ ]+", line[68:])
    }
    for row in (*paper_tables.iasls_table(), *paper_tables.cwt_br_table()):
        assert printed[row.label] == pytest.approx(row.measured, rel=0.01)
    assert {"mcals, given regions", "erpls", "goldindec"} <= set(printed)


def test_corn(example, real_data):
    errors = re.findall(r" (\d\.\d+) ", example("corn_pls.py", real_data / "corn_mp5.nc"))
    assert len(errors) == 28 and max(map(float, errors)) < 1


def test_local_cluster():
    output = subprocess.check_output([sys.executable, ROOT / "examples/local_cluster.py", "50"], text=True)
    assert "'converged': 2500" in output


def test_documented_code_runs_in_one_folder():
    for page in sorted(PAGES, key=lambda page: page.name != "first-steps.md"):
        run_code_of(page)


def run_code_of(page):
    """Python blocks share a namespace. Those marked "not run" need a machine that tests do not have."""
    namespace = {}
    blocks = re.findall(r"```(python|console)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for language, code in blocks:
        if language == "python":
            compiled = compile(code, page.name, "exec")
            if not code.startswith("# not run"):
                exec(compiled, namespace)
        for line in re.findall(r"^\$ xbaseline (.*)", code, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0, line
