"""Studies from files, from the bundled examples, or as a caller gives them."""

from collections.abc import Sequence
from pathlib import Path

from gridbrace.case import open_case
from gridbrace.case.candidates import candidates_of
from gridbrace.case.hazard import exposure_of
from gridbrace.case.terminals import with_failing_sources
from gridbrace.errors import InputError, InputErrors, refuse, suggest
from gridbrace.study.loading import (
    AnyPath,
    Origin,
    Overrides,
    Study,
    StudyError,
    build_study,
    change_study,
    read_study,
)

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


def _name_problems(error: StudyError) -> InputErrors:
    """What else is wrong, so that the user need not mend a study in two rounds."""
    errors, study = InputErrors(), error.usable
    if study is not None and study.network.file:
        with errors.gathering(), open_case(study) as case:
            case = with_failing_sources(case)
            if study.hazard:
                exposure_of(case)
            candidates_of(case, None)
            # Only names and files: any other complaint may come from a part that was dropped.
            errors.found += [
                found
                for found in case.errors.found
                if found.cause.startswith(("unknown ", "no ")) or ", row " in found.place
            ]
    return errors


def study_of(network: AnyPath | Study) -> Study:
    """The study that is named, or a bare one round the network that is."""
    if isinstance(network, Study):
        return network
    if Path(network).suffix.lower() in (".yaml", ".yml"):
        return load_study(network)
    return build_study({"network": {"file": str(network)}}, Origin())


def study_from(path: Path | None, example: str | None, settings: Sequence[str]) -> Study:
    if path is not None and example is None:
        return load_study(path, settings)
    if path is None and example is not None:
        return load_example(example, settings)
    raise refuse("STUDY", "name either a study file or an --example", "Try --example ieee123.")


def network_from(path: Path | None, example: str | None, settings: Sequence[str]) -> Study:
    """A study round a network's file, or the study that is named in its place."""
    if path is None or example is not None or path.suffix.lower() in (".yaml", ".yml"):
        return study_from(path, example, settings)

    return load_study(study_of(path), settings)
