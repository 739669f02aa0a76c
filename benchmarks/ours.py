"""One run in a process of its own. Usage: ours.py PROBLEM VERB. Prints JSON."""

import json
import sys

import problems
from peer import least_time, peak_bytes

build = problems.builder(sys.argv[1])
seconds = least_time(lambda: problems.work(sys.argv[2], build), 0)
print(json.dumps({"seconds": seconds, "bytes": peak_bytes()}))
