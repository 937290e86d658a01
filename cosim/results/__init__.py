"""The results of a run: its rows, its energy balance, its folder of files and its report."""
