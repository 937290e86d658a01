"""Small tables for Jupyter, which shows whatever an object's `_repr_html_` returns."""

from collections.abc import Iterable, Sequence
from html import escape

MOST_ROWS, MOST_COLUMNS, MOST_NOTES = 30, 16, 10
MOST_CHARACTERS = 500
"""A longer title, cell or note is cut."""


def table_html(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str] = ()
) -> str:
    """A title, a table and some notes below it. All text is escaped, and what is too long is cut.

    It sets no colours, so it suits the notebook's own theme.
    """
    left_out = {
        "rows": len(rows) - MOST_ROWS,
        "columns": len(headings) - MOST_COLUMNS,
        "notes": len(notes) - MOST_NOTES,
    }
    notes = [*notes[:MOST_NOTES]]
    notes += (
        f"{count:,} more {what} are not shown." for what, count in left_out.items() if count > 0
    )
    parts = [f"<p><strong>{_text(title)}</strong></p>"] if title else []
    if rows:
        body = "".join(_row("td", row) for row in rows[:MOST_ROWS])
        parts.append(f"<table><thead>{_row('th', headings)}</thead><tbody>{body}</tbody></table>")
    parts += (f"<p>{_text(note)}</p>" for note in notes)
    # The two classes keep MathJax from reading text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(text: str) -> str:
    return escape(text if len(text) <= MOST_CHARACTERS else f"{text[:MOST_CHARACTERS]}…")


def _row(tag: str, cells: Iterable[str]) -> str:
    first, *others = [*map(_text, cells)][:MOST_COLUMNS]
    rest = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
    return f'<tr><{tag} style="text-align: left">{first}</{tag}>{rest}</tr>'
