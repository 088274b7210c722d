"""A four-parameter logistic curve for each compound, with its covariance: a loop over slices of arrays."""

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit


def logistic(log_dose, bottom, top, middle, slope):
    return bottom + (top - bottom) / (1 + np.exp(slope * (middle - log_dose)))


def fit_each(compound, log_dose, response):
    """A row for each compound: the estimates, and then their covariance."""
    breaks, rows = np.flatnonzero(np.diff(compound)) + 1, []
    for x, y in zip(np.split(log_dose, breaks), np.split(response, breaks), strict=True):
        estimates, covariance = curve_fit(logistic, x, y, [0, 100, 0, 1])
        rows.append([*estimates, *covariance.ravel()])
    return np.array(rows)


if __name__ == "__main__":
    table = pd.DataFrame(fit_each(*pd.read_csv("data.csv").to_numpy().T))
    table.to_csv("peer_estimates.csv")
    print(*table[[0, 1, 2, 3]].to_numpy().ravel())
