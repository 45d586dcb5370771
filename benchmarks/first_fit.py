"""A small fit in a new process, with an empty cache of compiled kernels and then with that cache."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import measure
from benchmarks.tables import simulated_rows
from signbnp.datasets.dataset import write_dataset


def first_fit(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    write_dataset(simulated_rows("sim1", n_test=50), scratch)
    for method in ("sign_plus", "sign"):
        fit = [sys.executable, "-m", "benchmarks.fit", method, scratch, "{}", scratch / "figures.json"]
        for run in ("first", "second"):
            figures = measure(
                ["/usr/bin/env", f"SIGNBNP_CACHE={scratch / method}", *fit], scratch / "fit.log"
            )
            yield {"method": method, "run": run} | figures
