"""Templates of HTML pages, in which all text is escaped."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING

import cosim
from cosim.compiler.toolchain import package_folder
from cosim.master.loop import Array
from cosim.results import notation

if TYPE_CHECKING:
    import jinja2


def template(path: Path) -> "jinja2.Template":
    """It may include files from its own folder and from this one."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([path.parent, Path(__file__).parent]),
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
    return environment.get_template(path.name)


def write_page(source: Path, path: Path, **context: object) -> None:
    """`source` extends page.html, whose script gets `data`. The page needs no network."""
    plotly = (package_folder("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    page = template(source).stream(version=cosim.__version__, plotly=plotly, **context)
    page.dump(str(path), encoding="utf-8", errors="replace")


def packed_numbers(values: Array) -> str:
    """For `unpack` in page.js."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()
