"""Studies and plans from files, from the bundled examples, or as a caller gives them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridbrace.api.case import Case, open_case
from gridbrace.api.market import candidates_of
from gridbrace.api.purchases import ResolvedPlan, purchases
from gridbrace.api.storms import exposure_of
from gridbrace.errors import InputError, InputErrors, refuse, suggest
from gridbrace.study.investments import Plan
from gridbrace.study.loading import (
    Overrides,
    Study,
    StudyError,
    build_plan,
    change_study,
    read_plan,
    read_study,
)

AnyPath = str | os.PathLike[str]
AnyPlan = Plan | Mapping[str, Any] | AnyPath
EXAMPLES = Path(__file__).parents[1] / "examples"


def load_study(source: AnyPath | Study, overrides: Overrides = ()) -> Study:
    """Read a study file, or copy a study, with ``overrides`` such as ``{"risk.aversion": 1}``."""
    try:
        if isinstance(source, Study):
            return change_study(source, overrides)
        return read_study(Path(source), overrides)
    except StudyError as error:
        raise InputError(*error.problems, *_name_problems(error).found) from None


def load_template(source: AnyPath | Study, overrides: Overrides = ()) -> Study:
    """A study for a batch, which need name no network."""
    if isinstance(source, Study):
        return load_study(source if source.batch else load_study(source, {"batch": {}}), overrides)
    try:
        return read_study(Path(source), overrides, base={"batch": {}})
    except StudyError as error:
        raise InputError(*error.problems) from None


def load_example(name: str, overrides: Overrides = ()) -> Study:
    """A study that comes with gridbrace, such as ``ieee123``."""
    known = {path.stem: path for path in sorted(EXAMPLES.glob("*.yaml"))}
    if name.lower() not in known:
        raise refuse("example", f"unknown example '{name}'", suggest(name, known))
    return load_study(known[name.lower()], overrides)


def as_study(source: AnyPath | Study) -> Study:
    return source if isinstance(source, Study) else load_study(source)


def plan_given(study: Study, plan: AnyPlan | None, errors: InputErrors) -> tuple[Plan | None, str]:
    """The caller's plan, or else the study's, and its place. ``None`` if there is no plan, or
    after recording what is wrong with it."""
    if plan is None:
        return study.plan, study.place("plan")
    with errors.gathering():
        if isinstance(plan, str | os.PathLike):
            return read_plan(Path(plan)), str(plan)
        return build_plan(plan, "plan"), "plan"
    return None, ""


def purchases_of(case: Case, plan: AnyPlan | None) -> ResolvedPlan | None:
    given, place = plan_given(case.study, plan, case.errors)
    with case.errors.gathering():
        return None if given is None else purchases(case, given, place)
    return None


def _name_problems(error: StudyError) -> InputErrors:
    """What else is wrong, so that the user need not mend a study in two rounds."""
    errors, study = InputErrors(), error.usable
    if study is not None and study.network.file:
        with errors.gathering(), open_case(study) as case:
            if study.hazard and study.fragility:
                exposure_of(case)
            candidates_of(case, None)
            # Only names and files: any other complaint may come from a part that was dropped.
            errors.found += [
                found
                for found in case.errors.found
                if found.cause.startswith(("unknown ", "no ")) or ", row " in found.place
            ]
    return errors
