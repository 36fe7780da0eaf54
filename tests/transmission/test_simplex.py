from dataclasses import replace

import numpy as np
import pytest
from grid_oracles import dc_shed

from gridbrace.readers.matpower import read_matpower
from gridbrace.transmission.grid import grid_of
from gridbrace.transmission.sheds import Sheds
from gridbrace.transmission.states import as_rows


@pytest.mark.parametrize("name", ["case6ww", "case24_ieee_rts", "case30", "case89pegase"])
def test_the_compiled_simplex_equals_an_independent_program(matpower_cases, name):
    rng = np.random.default_rng(1)
    grid = grid_of(read_matpower(matpower_cases / f"{name}.m"), 0.7, None, is_ac=False)
    lines = len(grid.ends)
    weighted = replace(grid, weight=rng.choice([0, 1, 3, 1000], len(grid.weight)).astype(float))
    unjoined = replace(grid, x_pu=np.where(np.arange(lines) == 2, 0, grid.x_pu))
    for own, live in (
        (grid, grid.in_service),
        (weighted, rng.random(lines) > 0.15),
        (unjoined, grid.in_service),
    ):
        states = [tuple(rng.permutation(np.flatnonzero(live))[: k % 8]) for k in range(24)]
        truth = [dc_shed(own, live & ~np.isin(np.arange(lines), state)) for state in states]
        assert Sheds(own, live).of(as_rows(states, 7)) == pytest.approx(truth, abs=1e-4, rel=1e-7)
