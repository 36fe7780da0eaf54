"""OpenDSS scripts for tests, and the engine's own answers about them, asked of it directly."""

from contextlib import chdir
from pathlib import Path

import numpy as np
import opendssdirect

RADIAL_FEEDERS = [
    "13Bus/IEEE13Nodeckt.dss",
    "34Bus/ieee34Mod1.dss",
    "34Bus/ieee34Mod2.dss",
    "37Bus/ieee37.dss",
    "123Bus/IEEE123Master.dss",
    "123Bus/IEEE123Switches.dss",
    "8500-Node/Master.dss",
    "8500-Node/Master-unbal.dss",
    "ieee9500dss/ieee9500_base.dss",
    "greensboro-uhs19/Master.dss",
    "greensboro-uhs19/uhs19_1247--udt15839/Master.dss",
    "greensboro-uhs19/uhs19_1247--udt19872/Master.dss",
    "iowa240/Master.dss",
    "smartds-rural/Master.dss",
]
MODEL = """\
clear
new circuit.test basekv=12.47 bus1=s
new linecode.oh r1=0.3 x1=0.6 r0=0.6 x0=1.8 units=km
new line.l1 bus1=s bus2=a linecode=oh length=1 units=km
new line.l2 bus1=a bus2=b linecode=oh length=500 units=m
new load.la bus1=a kv=12.47 kw=100
new load.lb bus1=b kv=12.47 kw=20
{more}
set voltagebases=[12.47 4.16 0.48]
calcv
{after}
"""


def write_model(folder, more="", after=""):
    (folder / "master.dss").write_text(MODEL.format(more=more, after=after))
    return folder / "master.dss"


def solved(master, *then):
    """An engine of its own that has run the file untouched, and then these commands."""
    engine = opendssdirect.dss.NewContext()
    engine.Basic.AllowEditor(False)
    with chdir(Path.cwd()):  # the engine moves to the file's folder
        engine.Text.Command(f'compile "{master}"')
        for command in ("set maxiterations=100 maxcontroliter=100 tolerance=1e-8", *then, "solve"):
            engine.Text.Command(command)
    assert engine.Solution.Converged()
    return engine


def drawn_kva(engine, element):
    engine.Circuit.SetActiveElement(element)
    return complex(*engine.CktElement.TotalPowers()[:2])


def node_volts(engine):
    volts = np.array(engine.Circuit.AllBusVolts()).view(complex)
    return dict(zip(engine.Circuit.AllNodeNames(), volts, strict=True))
