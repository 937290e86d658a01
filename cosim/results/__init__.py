"""What a run leaves behind: rows, an energy balance, a folder of files and a report."""
