"""A study's transmission grid."""

import numpy as np

from gridbrace.case import Case
from gridbrace.case.tables import network_tables
from gridbrace.network.model import Network
from gridbrace.reporting.result import Tables
from gridbrace.study.loading import Study
from gridbrace.study.transmission import Transmission
from gridbrace.transmission.grid import Grid, grid_of


def transmission_of(study: Study) -> Transmission:
    return study.transmission or Transmission()


def grid_of_case(case: Case, network: Network) -> Grid:
    settings = transmission_of(case.study)
    if not any(unit.kw for unit in network.generators):
        remedy = "A transmission grid is fed by its generators, as in a MATPOWER case."
        case.errors.add(case.study.network.file, "no generator is in service", remedy)
    return grid_of(
        network, settings.rating_scale, settings.voltage_pu, is_ac=settings.model == "ac"
    )


def grid_tables(case: Case, grid: Grid) -> Tables:
    tables = network_tables(case)
    rating_mw = np.where(np.isinf(grid.rating_mw), np.nan, grid.rating_mw.round(6))
    tables["lines"] |= {"switch": [None] * len(rating_mw), "rating_mw": rating_mw}
    return tables
