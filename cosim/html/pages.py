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
"""Holds the place of the library, whose megabytes need not be decoded. Escaped text has no "<"."""


def template(path: Path) -> "jinja2.Template":
    """It may include files from its own folder and from this one."""
    return _environment(path.parent).get_template(path.name)


def write_page(source: Path, path: Path, **context: object) -> None:
    """`source` extends page.html, whose script gets `data`. The page needs no network."""
    plotly = package_folder("plotly") / "package_data" / "plotly.min.js"
    page = template(source).render(version=cosim.__version__, plotly=_PLOTLY, **context)
    before, after = page.encode(errors="replace").split(_PLOTLY.encode(), 1)
    with path.open("wb") as file:
        file.writelines([before, plotly.read_bytes(), after])


@functools.cache
def _environment(folder: Path) -> "jinja2.Environment":
    """Its templates are kept compiled in the cache, which saves a tenth of a short run."""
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
    kept = cache.entry(f"templates-{key}", build)
    environment.bytecode_cache = jinja2.FileSystemBytecodeCache(str(kept))
    for path in files:  # Now, since the cache may be cleared later.
        environment.get_template(path.name)
    return environment


def packed_numbers(values: Array) -> str:
    """For `unpack` in page.js."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
