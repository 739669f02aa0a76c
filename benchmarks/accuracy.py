"""Prints the tables of docs/accuracy.md, and draws its picture. Needs OPSHIFT_DATA."""

import opshift
from opshift import plot
from opshift._results.evaluation import percent
from truths import TRUTHS, polish, spe10

print("| Truth | Trials | naive | es | blend | blend / es |\n|---|--:|--:|--:|--:|--:|")
for name, (build, trials) in TRUTHS.items():
    table = opshift.evaluate(build(), ["naive", "es", "blend"], trials=trials, rng=1)
    errors = " | ".join(percent(s.energy_error, s.energy_stderr) for s in table.values())
    ratio = table["blend"].energy_error / table["es"].energy_error
    print(f"| {name} | {trials} | {errors} | {ratio:.3f} |", flush=True)

law = opshift.noise.Gamma(0.3)
real = {
    "SPE10 layer": (opshift.GridModel.from_cells(spe10(), noise=opshift.noise.LogNormal(0.8)), 30),
    "Polish grid": (polish(law), 200),
}
tables = {name: opshift.evaluate(model, trials=n, rng=1) for name, (model, n) in real.items()}
for name, table in tables.items():
    print(f"\n{name}, {table.trials} trials:\n\n{table.to_markdown()}", end="")
plot.errors(tables).savefig("docs/real-data.png", dpi=90)
