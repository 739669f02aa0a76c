"""Prints the manual's table of energy errors on truths from smooth to rough. Needs OPSHIFT_DATA."""

import opshift
from truths import TRUTHS

print("| Truth | Trials | naive | es | blend | blend / es |\n|---|--:|--:|--:|--:|--:|")
for name, (build, trials) in TRUTHS.items():
    table = opshift.evaluate(build(), ["naive", "es", "blend"], trials=trials, rng=1)
    errors = " | ".join(
        f"{100 * s.energy_error:.3g} ± {200 * s.energy_stderr:.1g}" for s in table.values()
    )
    ratio = table["blend"].energy_error / table["es"].energy_error
    print(f"| {name} | {trials} | {errors} | {ratio:.3f} |", flush=True)
