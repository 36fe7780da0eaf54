"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyFile = Annotated[
    Path | None, Argument(metavar="STUDY", help="A study file.", show_default=False)
]
NetworkFile = Annotated[
    Path | None,
    Argument(
        metavar="NETWORK", show_default=False,
        help="An OpenDSS master, a MATPOWER case, a folder or workbook of tables, or a study.",
    ),
]  # fmt: skip
Example = Annotated[str | None, Option(metavar="NAME", help="A bundled study, such as ieee123.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in risk.aversion=1. Repeatable."
    ),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write the result, its tables and report.html here.")
]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]
PlanFile = Annotated[Path | None, Option("--plan", metavar="FILE", help="Take this plan as built.")]
Solver = Annotated[
    str, Option(metavar="NAME", help="highs, or an installed gurobi, copt or mosek.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Threads to use; by default one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
]
Method = Annotated[
    str, Option(metavar="full|paper", help="Every sampled storm, or one for each wind speed.")
]
Gap = Annotated[float | None, Option(help="Search until this gap is proven, such as 0.01.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Then stop with the best plan so far.")
]
