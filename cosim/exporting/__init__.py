"""Writes models, scenarios and groups as FMUs and SSP files for other tools."""
