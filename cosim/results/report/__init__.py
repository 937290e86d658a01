"""The `report.html` of a run, with its one-line diagram."""
