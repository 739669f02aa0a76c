"""One shift and solve in a process of its own. Usage: ours.py PROBLEM SAMPLES. Prints JSON."""

import json
import sys
import time

import numpy as np
import opshift
import problems
from peer import peak_bytes

build = problems.builder(sys.argv[1])
start = time.perf_counter()
model = build()
opshift.solve(model, np.ones(model.size), samples=int(sys.argv[2]) or None, rng=0)
print(json.dumps({"seconds": time.perf_counter() - start, "bytes": peak_bytes()}))
