"""Shows the results of `cosim.site` in Jupyter."""

from typing import TYPE_CHECKING

from cosim.html.notebook import table_html

if TYPE_CHECKING:
    from cosim.site.report.formatting import TextTable


class ShownInNotebook:
    """The base class of results that Jupyter shows as the tables that the command prints."""

    def _repr_html_(self) -> str:
        from cosim.site.report import formatting  # It imports the subclasses.

        warnings = [_displayed(f"Warning: {text}") for text in getattr(self, "warnings", ())]
        first, *others = map(_as_html, formatting.tables_of(self))
        return "".join([first, table_html("", [], [], warnings), *others])


def _as_html(table: "TextTable") -> str:
    rows = [[*map(_displayed, row)] for row in table.rows]
    headings = rows.pop(0) if table.has_header else [""] * len(table.alignments)
    return table_html(_displayed(table.title), headings, rows, [*map(_displayed, table.notes)])


def _displayed(text: str) -> str:
    """Keep the indent of a river's sections, which HTML would drop."""
    return text.lstrip(" ").rjust(len(text), "\N{NO-BREAK SPACE}")
