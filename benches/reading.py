"""Reads and encodes the table of `reading.rs` in pandas, which is told what each column is.

It prints the seconds and the peak megabytes. With a second path, it only saves the table there as Parquet.
"""

import resource
import sys
import time

import pandas as pd
import pyarrow.parquet  # noqa: F401  (its import is not timed)

start, path = time.perf_counter(), sys.argv[1]
table = pd.read_parquet(path) if path.endswith(".parquet") else pd.read_csv(path, parse_dates=["day"])
if len(sys.argv) > 2:
    table.to_parquet(sys.argv[2])
    sys.exit()
table = table.drop(columns=["id", "remark"])
labels = table.pop("kind").astype("category")
table["day"] = table["day"].astype("int64")
inputs = pd.get_dummies(table.fillna(table.mean(numeric_only=True))).to_numpy("float32")
print(f"{time.perf_counter() - start:.2f} {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f}")
