"""PROC NLIN beside curve_fit: one large fit in process, and many small ones, in process and as a whole process."""

from functools import partial

import numpy as np

import procnlp
from benchmarks import fits, simulated, whole_process
from benchmarks.peers.dose_response import fit_each
from benchmarks.race import PROGRAMS, Peer, Race

DOSES, REPLICATES = np.linspace(-4, 4, 8), 3
PARAMETERS, LOOP = ["bottom", "top", "middle", "slope"], "A loop over curve_fit"
TOLERANCE = 5e-3  # curve_fit may stop a thousandth of a standard error short, and those reach 5


def one_curve(rows, folder):
    curve_fit = fits.least_squares(rows, folder).peers[0]
    ours = partial(fits.estimates, "nlin", {"spectrum": simulated.spectrum(rows)})
    return Race(ours, [Peer(curve_fit.name, curve_fit.solve, 3)])


def assays(compounds):
    random, log_dose = np.random.default_rng(7), DOSES.repeat(REPLICATES)
    bottom, top, middle, slope = random.normal([5, 95, 0, 1.2], [3, 5, 0.7, 0.15], (compounds, 4)).T[..., None]
    mean = bottom + (top - bottom) / (1 + np.exp(slope * (middle - log_dose)))
    return {
        "compound": np.arange(compounds).repeat(len(log_dose)),
        "log_dose": np.tile(log_dose, compounds),
        "response": (mean + random.normal(0, 4, mean.shape)).ravel(),
    }


def many_curves(compounds, folder):
    table = assays(compounds)

    def ours():
        rows = procnlp.run(PROGRAMS / "dose_response.sas", {"assays": table}).data["est"]
        return np.column_stack([rows[name] for name in PARAMETERS])[np.asarray(rows["_TYPE_"]) == "FINAL"]

    return Race(ours, [Peer(LOOP, lambda: fit_each(**table)[:, :4], 4, TOLERANCE)])


def many_curves_from_csv(compounds, folder):
    program = "proc import datafile='data.csv' out=assays dbms=csv; run;" + (PROGRAMS / "dose_response.sas").read_text()
    race = whole_process.race(folder, assays(compounds), program, PARAMETERS, "dose_response.py", LOOP, 4)
    race.peers[0].tolerance = TOLERANCE
    return race
