"""Templates of HTML pages, in which all text is escaped."""

import base64
import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import cosim
from cosim.html import notation
from cosim.support import cache
from cosim.support.arrays import Array
from cosim.support.c_compiler import package_folder

if TYPE_CHECKING:
    import jinja2


_TEMPLATES = (".html", ".js", ".css")
_PLOTLY = "<plotly>"
"""A placeholder for Plotly's megabytes, which need not be decoded. Escaped text has no "<"."""


def template(path: Path) -> "jinja2.Template":
    """The template at `path`. It may include files from its own folder and from this package."""
    return _environment(path.parent).get_template(path.name)


def write_page(source: Path, path: Path, **context: object) -> None:
    """Render `source`, which extends page.html, as a page that needs no network.

    The page's script gets `context["data"]`.
    """
    plotly = package_folder("plotly") / "package_data" / "plotly.min.js"
    page = template(source).render(version=cosim.__version__, plotly=_PLOTLY, **context)
    before, after = page.encode(errors="replace").split(_PLOTLY.encode(), 1)
    with path.open("wb") as file:
        file.writelines([before, plotly.read_bytes(), after])


@functools.cache
def _environment(folder: Path) -> "jinja2.Environment":
    """The compiled templates are cached, which saves a tenth of the time of a short run."""
    import jinja2

    folders = [folder, Path(__file__).parent]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "unit": notation.unit_text,
        "si": notation.prefixed,
        "percent": notation.percent,
    }
    files = sorted({path for f in folders for path in f.iterdir() if path.suffix in _TEMPLATES})

    def build(to: Path) -> None:
        compiling = environment.overlay(bytecode_cache=jinja2.FileSystemBytecodeCache(str(to)))
        for path in files:
            compiling.get_template(path.name)

    sources = (path.read_bytes() for path in [*files, Path(__file__)])
    key = cache.digest(sys.version, jinja2.__version__, str(folders), *sources)
    compiled = cache.entry(f"templates-{key}", build)
    environment.bytecode_cache = jinja2.FileSystemBytecodeCache(str(compiled))
    for path in files:  # Load them now, since the cache may be cleared later.
        environment.get_template(path.name)
    return environment


def packed_numbers(values: Array) -> str:
    """The values as Base64 text, which `unpack` in page.js decodes."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
