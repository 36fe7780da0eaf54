"""The arguments and options that several commands share."""

from pathlib import Path

from gridbrace.commands.declaration import Argument, Option

_NETWORKS = "An OpenDSS master, a MATPOWER case, a folder or workbook of tables, or a study."
_CHANGE = "Change a setting, as in risk.aversion=1. Repeatable."

STUDY = Argument("study", Path, "A study file.", "STUDY", reads="study")
NETWORK = Argument("network", Path, _NETWORKS, "NETWORK", reads="network")
EXAMPLE = Option("example", str, "A bundled study, such as ieee123.", "NAME")
SET = Option("settings", list[str], _CHANGE, "KEY=VALUE", flag="--set")
OUT = Option("out", Path, "Write the result, its tables and report.html here.", "DIR")
JSON = Option("as_json", bool, "Print the result as JSON, and nothing else.", None, False, "--json")
PLAN = Option("plan", Path, "Take this plan as built.", "FILE")
SCORED_PLAN = Option("plan", Path, "Score this plan, and choose none.", "FILE")
METHOD = Option(
    "method", str, "Every sampled storm, or one for each wind speed.", "full|paper", "full"
)
GAP = Option("gap", float, "Search until this gap is proven, such as 0.01.")
TIME_LIMIT = Option("time_limit", float, "Then stop with the best plan so far.", "SECONDS")
SOLVER = Option("solver", str, "highs, or an installed gurobi, copt or mosek.", "NAME", "highs")
WORKERS = Option("workers", int, "Threads to use; by default one a core.", "N")
SCHEDULER = Option("scheduler", str, "Use this Dask scheduler's workers.", "ADDRESS")

OUTPUT = OUT, JSON
USUAL = EXAMPLE, SET, *OUTPUT
STOPPING = GAP, TIME_LIMIT
COMPUTING = SOLVER, WORKERS, SCHEDULER
