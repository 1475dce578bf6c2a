"""The figures that each paper's method must reach, through the script that prints the tables."""

import numpy as np
import paper_tables
import pytest


def measured(table, *arguments):
    return {row.label: np.array(row.measured) for row in table(*arguments)}


def test_mcals():
    rows = measured(paper_tables.mcals_table)
    assert (rows["mcals, given regions"] <= [0.13, 0.09]).all()
    assert (rows["mcals, found regions"] <= [0.15, 0.12]).all()
    assert rows["snip"] == pytest.approx([0.98, 1.12], abs=0.005)


def test_iasls():
    rows = measured(paper_tables.iasls_table)
    assert (rows["iasls"] <= 0.0008).all()
    assert rows["iasls"][0] < rows["jasls"][0] < rows["asls"][0]


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 1000, 2000])
def test_erpls_on_any_seeds(first):
    """The limits lie four standard errors or more above the medians of 900 seeds."""
    rows = measured(paper_tables.erpls_table, range(first, first + 150))
    ours = rows.pop("erpls")
    assert (ours <= [0.012, 0.017, 0.022, 0.026]).all()
    # On the sine baseline at 30 dB, MPLS is level with it.
    assert (ours < np.min(list(rows.values()), axis=0) * [0.5, 1.25, 0.5, 0.7]).all()
    assert rows["imodpoly"] == pytest.approx([0.104, 0.079, 0.132, 0.116], rel=0.2)  # as published
    assert rows["iterative_average"] == pytest.approx([0.113, 0.083, 0.191, 0.164], rel=0.2)


@pytest.mark.slow
def test_goldindec():
    rows = measured(paper_tables.goldindec_table)
    assert (rows["goldindec"] >= 0.955).all()
    assert (rows["goldindec"] > rows["asls, best lam"]).all()


def test_cwt_br():
    assert (measured(paper_tables.cwt_br_table)["mean absolute gap"] <= 6.5).all()
