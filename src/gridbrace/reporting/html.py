"""A result as one HTML file that needs no network."""

import importlib.util
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from gridbrace.errors import GridbraceError
from gridbrace.reporting.page import PageSection, Summary
from gridbrace.reporting.result import Result


def page_html(result: Result, summary: Summary, sections: Sequence[PageSection]) -> bytes:
    figures = {chart.key: chart.figure for section in sections for chart in section.charts}
    plotly = _plotly_script() if figures else ""
    page = _template().render(
        result=result, summary=summary, sections=sections, figures=figures, plotly=plotly
    )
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
