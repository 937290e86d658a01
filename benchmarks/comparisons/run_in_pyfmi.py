"""Runs exported FMUs and SSPs in PyFMI. `other_tools.py` starts it with PyFMI's own Python.

Arguments: the interval between rows, and the files. The results of FILE go to FILE.csv.
PyFMI reads no SSP, so its Master is built here from the FMUs, the connections and the step.
"""

import sys
import zipfile
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pyfmi import Master, load_fmu


def outputs(model: Any, result: Any) -> dict[str, Any]:
    return {name: result[name] for name in ["time", *model.get_output_list()]}


def run_fmu(path: str, interval: float) -> dict[str, Any]:
    model = load_fmu(path)
    span = model.get_default_experiment_stop_time() - model.get_default_experiment_start_time()
    return outputs(model, model.simulate(options={"ncp": round(span / interval)}))


def run_ssp(path: str, interval: float) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        archive.extractall("unpacked")
    root = ElementTree.parse("unpacked/SystemStructure.ssd").getroot()

    def attributes(tag: str) -> list[dict[str, str]]:
        return [each.attrib for each in root.iterfind(f".//{{*}}{tag}")]

    assert not attributes("LinearTransformation") + attributes("ParameterBinding")
    models = {c["name"]: load_fmu(f"unpacked/{c['source']}") for c in attributes("Component")}
    connections = [
        (models[c["startElement"]], c["startConnector"], models[c["endElement"]], c["endConnector"])
        for c in attributes("Connection")
    ]
    (times,), (algorithm,) = attributes("DefaultExperiment"), attributes("FixedStepAlgorithm")
    master, step = Master([*models.values()], connections), float(algorithm["baseStepSize"])
    options = master.simulate_options()
    options.update(step_size=step, result_downsampling_factor=round(interval / step))
    results = master.simulate(float(times["startTime"]), float(times["stopTime"]), options=options)
    return {k: v for model in models.values() for k, v in outputs(model, results[model]).items()}


if __name__ == "__main__":
    for file in sys.argv[2:]:
        columns = (run_ssp if file.endswith(".ssp") else run_fmu)(file, float(sys.argv[1]))
        table = np.column_stack([*columns.values()])
        np.savetxt(f"{file}.csv", table, delimiter=",", header=",".join(columns), comments="")
