"""Reads flow records in the formats that agencies publish and that people keep.

`reader.read_record` is the entry point. It splits the file into cells (`cell_tables`), finds the
dated rows (`layouts`, `reshaping`, `dates`), picks the flow column and its unit (`columns`), parses
the values (`numbers`), and works out the interval that each value covers (`periods`).
"""


class AmbiguousInput(Exception):
    """The file can be read in more than one way, so the user must give a read option."""

    def __init__(self, topic: str, option: str, choices: str) -> None:
        super().__init__(topic, option, choices)
        self.topic, self.option, self.choices = topic, option, choices


class RowError(ValueError):
    """An error in one row, which the reader names by its line or by its place in a DataFrame."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line
