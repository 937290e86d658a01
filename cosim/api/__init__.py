"""The Python interface. Each command makes one of these calls, or one of `cosim.site`."""

from cosim.api.catalogue import components as components
from cosim.api.catalogue import describe as describe
from cosim.api.catalogue import example as example
from cosim.api.catalogue import examples as examples
from cosim.api.catalogue import new_plugin as new_plugin
from cosim.api.catalogue import origins as origins
from cosim.api.catalogue import schema as schema
from cosim.api.exporting import export as export
from cosim.api.exporting import export_all as export_all
from cosim.api.linear_analysis import stability as stability
from cosim.api.running import check as check
from cosim.api.running import run as run
from cosim.api.studies import sensitivity as sensitivity
from cosim.api.studies import sweep as sweep
from cosim.api.studies import tune as tune
from cosim.results.results import Results as Results
from cosim.simulation.simulation import Simulation as Simulation
