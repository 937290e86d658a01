"""Float gauging, and the regression of flow on power and velocity of Kodirov et al. 2020."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.inputs.sources import CsvFile
from cosim.site.csv_columns import column_numbers, read_table
from cosim.site.report.notebook import ShownInNotebook
from cosim.support.dataframes import require_pandas

GAUGING_FACTOR = 0.6
"""Flow over (width × greatest depth × a float's velocity), from Asanov et al. 2021."""
MAX_VARIANCE_INFLATION = 10
_COLUMNS = {
    "flow": ("flow", "q", "discharge"),
    "power": ("power", "n", "p"),
    "velocity": ("velocity", "v", "speed"),
}


@dataclass(frozen=True)
class Regression(ShownInNotebook):
    """The fit of Q = a + b ln N + c ln v, with Q in m^3/s, N in kW and v in m/s."""

    a: float
    b: float
    c: float
    errors: tuple[float, float, float]
    """The standard errors of a, b and c."""
    f: float
    """Fisher's F, with 2 and `count` - 3 degrees of freedom."""
    p: float
    """The p-value of `f`."""
    r_squared: float
    inflation: float
    """The variance inflation factor of the two predictors."""
    count: int
    warnings: list[str]

    def to_pandas(self) -> Any:
        """The columns `value` and `standard_error`, with a row for each of a, b and c."""
        pandas = require_pandas()
        columns = {"value": [self.a, self.b, self.c], "standard_error": self.errors}
        return pandas.DataFrame(columns, pandas.Index([*"abc"], name="coefficient"))


def gauged_flow(width: float, depth: float, velocity: float, factor: float) -> float:
    return factor * width * depth * velocity


def regress(path: CsvFile) -> Regression:
    from scipy.special import fdtrc

    table, names = read_table(path, _COLUMNS, "`flow [m3/s], velocity [m/s], power [kW]`")
    units = {"flow": "m^3/s", "power": "W", "velocity": "m/s"}
    q, power, v = (
        np.array(column_numbers(table, names[key], unit, above=0)) for key, unit in units.items()
    )
    x = np.column_stack([np.ones(len(q)), np.log(power / 1e3), np.log(v)])
    if len(q) < 4 or np.linalg.matrix_rank(x, 1e-9) < 3 or not np.ptp(q):
        raise InputError(
            f"{path}: fitting three coefficients needs at least four rows, in which the flow "
            "varies and the power is not an exact power law of the velocity; add rows"
        )
    fitted = np.linalg.lstsq(x, q)[0]
    residual, total, degrees = (
        float(np.sum((q - x @ fitted) ** 2)),
        float(q.var() * len(q)),
        len(q) - 3,
    )
    f_statistic = (total - residual) / 2 / max(residual / degrees, 1e-30 * total)
    errors = np.sqrt(residual / degrees * np.diag(np.linalg.inv(x.T @ x)))
    r = float(np.corrcoef(x[:, 1], x[:, 2])[0, 1])
    inflation, p = 1 / max(1 - r * r, 1e-15), float(fdtrc(2, degrees, f_statistic))
    warnings = []
    if inflation > MAX_VARIANCE_INFLATION:
        warnings.append(
            "ln N and ln v are nearly collinear (r = "
            f"{r:.{max(2, math.ceil(math.log10(inflation)) + 1)}f}), "
            "so b and c cannot be interpreted separately; use the fit only near the measured points"
        )
    if p > 0.05:
        warnings.append(f"the fit is not statistically significant (p = {p:.2g})")
    a, b, c = fitted.tolist()
    return Regression(
        a,
        b,
        c,
        tuple(errors.tolist()),
        f_statistic,
        p,
        1 - residual / total,
        inflation,
        len(q),
        warnings,
    )
