"""A batch that is run again."""

from pathlib import Path

import pytest

from tests.spectra import fluorescent
from xbaseline.cli import main
from xbaseline.writer import sources


@pytest.fixture
def batch(tmp_path, monkeypatch, capsys):
    """Returns the exit code, the names that were skipped, and the errors."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for seed, name in enumerate("ab"):
        fluorescent(2, 60, seed).to_netcdf(f"in/{name}.nc")

    def run(flags):
        code = main(f"correct in/*.nc out/ --method asls {flags}".split())
        said, errors = capsys.readouterr()
        skipped = [line for line in said.splitlines() if "skipped, as it is finished with the same" in line]
        return code, "".join(Path(line.partition(":")[0]).stem for line in skipped), errors

    return run


@pytest.mark.parametrize("kind", ["zarr", "nc", "csv"])
def test_only_what_is_finished_alike_is_skipped(batch, kind):
    flags = f"--format {kind} --lam"
    assert batch(f"{flags} 1e5") == (0, "", "")
    fluorescent(2, 60).to_netcdf("in/c.nc")
    assert batch(f"{flags} 100000 --workers 1") == (0, "ab", "")
    code, skipped, errors = batch(f"{flags} 1e6")
    assert (code, skipped, errors.count("have changed: pass --overwrite")) == (1, "", 3)
    fluorescent(2, 60, 9).to_netcdf("in/a.nc")
    code, skipped, errors = batch(f"{flags} 1e5")
    assert (code, skipped, errors.count("have changed")) == (1, "bc", 1)
    assert batch(f"{flags} 1e5 --overwrite") == (0, "", "")


def test_a_file_that_the_batch_did_not_write_is_not_taken_for_finished(batch):
    batch("--format csv")
    Path("out/a.csv").write_text("mine")
    code, skipped, errors = batch("--format csv")
    assert (code, skipped, Path("out/a.csv").read_text()) == (1, "b", "mine") and "exists" in errors


def test_each_source_is_looked_at_twice_however_many_there_are(batch, monkeypatch):
    for name in "cdef":
        fluorescent(2, 60).to_netcdf(f"in/{name}.nc")
    batch("--format csv")
    looks, look = [], sources._look_into
    monkeypatch.setattr(sources, "_look_into", lambda *given: looks.append(given) or look(*given))
    assert batch("--format csv") == (0, "abcdef", "") and len(looks) == 12
