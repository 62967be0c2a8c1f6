"""Measurements for the figures in docs/reference. Run `python -m benchmarks --help` in a clone."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
