"""The Jinja environment of every page. A page extends base.html, and all its text is escaped."""

import functools

import jinja2

from timemetric._core import __version__


@functools.cache
def environment() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("timemetric.io._writing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    pages.globals["version"] = __version__
    return pages
