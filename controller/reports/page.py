"""A report as a page that prints well. It has no script."""

import base64
import hashlib
from importlib import resources

import jinja2

from controller.reports.shown import ShownReport


def as_page(report: ShownReport, *, served: bool = False) -> bytes:
    """A file carries its style within it. The console's security policy would refuse that."""
    package = resources.files("controller")
    template, style = (
        package.joinpath(path).read_text(encoding="utf-8")
        for path in ("reports/page.html.jinja", "static/accounts.css")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    page = environment.from_string(template)
    return page.render(report=report, served=served, style=style, digest=digest).encode()
