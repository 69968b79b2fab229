"""Reads and encodes the table of `reading.rs` in pandas, which is told what each column is.

It prints the seconds and the peak megabytes.
"""

import resource
import sys
import time

import pandas as pd

start = time.perf_counter()
table = pd.read_csv(sys.argv[1], parse_dates=["day"]).drop(columns=["id", "remark"])
labels = table.pop("kind").astype("category")
table["day"] = table["day"].astype("int64")
inputs = pd.get_dummies(table.fillna(table.mean(numeric_only=True))).to_numpy("float32")
print(f"{time.perf_counter() - start:.1f} {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f}")
