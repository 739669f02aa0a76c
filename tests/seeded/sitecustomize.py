"""Python runs this at the start of every process that a test launches. See conftest.py."""

import random
import secrets

secrets.randbits = random.Random(0).getrandbits
