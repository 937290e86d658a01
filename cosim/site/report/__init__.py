"""Results as tables of text, as an HTML report and as JSON."""
