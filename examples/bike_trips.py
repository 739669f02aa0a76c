"""How many trips until a bike reaches a station? From three weeks of the San Francisco bike share.

OPSHIFT_DATA names the folder of public data.
"""

import csv
import os
from pathlib import Path

import numpy as np
import opshift

folder = Path(os.environ["OPSHIFT_DATA"], "bike-share")
with open(folder / "stations.csv", encoding="utf-8") as file:
    city = [int(r["station_id"]) for r in csv.DictReader(file) if r["landmark"] == "San Francisco"]
table = np.loadtxt(folder / "trips_by_week.csv", delimiter=",", skiprows=1)
table = table[np.isin(table[:, :2], city).all(axis=1)]
pairs, weeks, embarcadero = table[:, :2], table[:, 2:], 60


def trips_to_embarcadero(
    counts: np.ndarray, law: object = None, **options: object
) -> opshift.Solution:
    chain = opshift.MarkovModel.from_edges(pairs, counts, noise=law, ground=embarcadero)
    from_the_station = {"trips from Caltrain": opshift.quantities.Value(70)}
    return opshift.estimate(chain, np.ones(chain.size), quantities=from_the_station, **options)


recent = trips_to_embarcadero(*opshift.noise.learn(list(weeks[:, 24:27].T)), rng=0)
print(recent)
season = trips_to_embarcadero(weeks[:, 16:35].sum(axis=1), method="naive", samples=0)
print(f"The surrounding 19 weeks give {season['trips from Caltrain'].value:.3g}.")
