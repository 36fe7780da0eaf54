"""``compare``: how do these runs differ?"""

import hashlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from gridbrace.commands.assess.result import RiskResult
from gridbrace.commands.assess.risk_charts import series_of
from gridbrace.commands.compare.result import ComparedRun, Comparison
from gridbrace.commands.declaration import Reply
from gridbrace.commands.output import load_result
from gridbrace.errors import InputErrors
from gridbrace.reporting.result import Columns, Result, from_rows, rows_of, with_tables
from gridbrace.study.loading import AnyPath


def compare(*runs: AnyPath | Result) -> Comparison:
    """Set runs of ``assess`` and ``plan`` side by side. Each is a result or an output folder."""
    errors = InputErrors()
    named: dict[str, Result] = {}
    labels = [run.name if isinstance(run, Result) else Path(run).resolve().name for run in runs]
    repeats = Counter(labels)
    for position, (run, label) in enumerate(zip(runs, labels, strict=True), 1):
        with errors.gathering():
            name = label if repeats[label] == 1 else f"{label} ({position})"
            named[name] = run if isinstance(run, Result) else load_result(run)
    errors.raise_any()
    result = comparison_of(named)
    folders = [Path(run).absolute() for run in runs if not isinstance(run, Result)]
    stored = [path if path.is_file() else path / "result.json" for path in folders]
    digests = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in stored}
    return result.model_copy(update={"inputs": digests})


def comparison_of(runs: Mapping[str, Result]) -> Comparison:
    errors = InputErrors()
    kept = {name: run for name, run in runs.items() if isinstance(run, RiskResult)}
    for name in runs.keys() - kept.keys():
        cause = f"a result of '{runs[name].command}' has no risk to compare"
        errors.add(name, cause, "Name runs of assess or plan.")
    if len(runs) < 2:
        errors.add("compare", "two or more runs are needed")
    if len(units := {run.unrestored.unit for run in kept.values()}) > 1:
        errors.add("compare", f"the losses are in different units: {', '.join(sorted(units))}")
    errors.raise_any()
    main = {name: series_of(run)[-1] for name, run in kept.items()}
    curves = [
        (name, row["loss"], row["probability_above"])
        for name, one in main.items()
        for row in one.curve().points
    ]
    warnings = []
    if len({run.alpha for run in kept.values()}) > 1:
        warnings.append("The runs differ in alpha, so their VaR and CVaR are not alike.")
    if len({run.model for run in kept.values()}) > 1:
        warnings.append(
            "The runs differ in their model. To weigh their plans against each other, assess each "
            "with 'model: field'."
        )
    if len({round(run.total, 3) for run in kept.values()}) > 1:
        warnings.append("The runs differ in their total load or its weights.")
    compared = tuple(
        ComparedRun(
            name=name,
            command=run.command,
            alpha=run.alpha,
            risk=main[name].risk,
            plan=getattr(run, "plan", None),
            cost=getattr(run, "cost", None),
            model=run.model,
            indices=run.indices.get(main[name].key),
        )
        for name, run in kept.items()
    )
    tables = {
        "exceedance": from_rows(("series", "loss", "probability_above"), curves),
        "differences": _differences(kept),
    }
    return with_tables(
        Comparison(name=" and ".join(kept), warnings=tuple(warnings), runs=compared), tables
    )


def _differences(runs: Mapping[str, Result]) -> Columns:
    """The settings that are not the same in all."""
    settings = {
        name: {row["setting"]: row["value"] for row in rows_of(run, "assumptions")}
        for name, run in runs.items()
    }
    differences = [
        (key, name, values.get(key))
        for key in dict.fromkeys(key for values in settings.values() for key in values)
        if len({values.get(key) for values in settings.values()}) > 1
        for name, values in settings.items()
    ]
    return from_rows(("setting", "run", "value"), differences)


def reply(folders: list[Path]) -> Reply:
    return Reply(compare(*folders))
