"""The plant: penstock, turbine, sizing, catalogue selection, annual energy and economics."""
