"""A small fit in a new process, with an empty cache of compiled kernels and then with that cache."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.measure import measure_fit
from benchmarks.tables import simulated_rows
from signbnp.datasets.dataset import write_dataset


def first_fit(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    write_dataset(simulated_rows("sim1", n_test=50), scratch)
    for method in ("sign_plus", "sign"):
        for run in ("first", "second"):
            with patch.dict(os.environ, SIGNBNP_CACHE=str(scratch / method)):
                figures = measure_fit(method, scratch, scratch)
            yield {"method": method, "run": run} | figures
