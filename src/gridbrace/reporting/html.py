"""A result as one HTML file that needs no network."""

import importlib.util
from functools import cache
from pathlib import Path

import jinja2

from gridbrace.errors import GridbraceError
from gridbrace.reporting.pages import sections_of, summary_of
from gridbrace.results.base import Result


def render(result: Result) -> bytes:
    sections = sections_of(result)
    figures = {chart.key: chart.figure for section in sections for chart in section.charts}
    page = _template().render(
        result=result, summary=summary_of(result), sections=sections, figures=figures,
        plotly=_plotly_script() if figures else "",
    )  # fmt: skip
    return page.encode(errors="xmlcharrefreplace")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridbrace.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html")


def _plotly_script() -> str:
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise GridbraceError("the report needs the package plotly, which is not installed")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
