"""Templates of HTML pages, in which all text is escaped."""

from pathlib import Path
from typing import TYPE_CHECKING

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
