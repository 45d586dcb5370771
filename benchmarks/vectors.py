"""Count the vector and scalar arithmetic in the hot kernels' machine code, on x86-64."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.tables import ROOT
from signbnp import SIGNClassifier
from signbnp.estimators.warm_up import compile_kernels
from signbnp.model.outcome.probit_kernels import help_draw_latents
from signbnp.sampler.iterate import advance

_ARITHMETIC = re.compile(r"^\s+v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])[sd]\s(.*)$", re.MULTILINE)


def _counts(kernel: Any) -> dict[str, Any]:
    """With all that it calls."""
    found = _ARITHMETIC.findall(next(iter(kernel.inspect_asm().values())))
    counts = {
        f"vector_{bits}": sum(kind == "p" and register in operands for kind, operands in found)
        for bits, register in ((512, "zmm"), (256, "ymm"), (128, "xmm"))
    }
    return {"kernel": kernel.__name__} | counts | {"scalar": sum(kind == "s" for kind, _ in found)}


def vectors(data_dir: Path, scratch: Path) -> Iterator[dict[str, Any]]:
    """numba keeps no listing of cached code, so another process compiles afresh."""
    environment = os.environ | {"SIGNBNP_CACHE": str(scratch)}
    yield from json.loads(
        subprocess.check_output([sys.executable, "-m", __name__], cwd=ROOT, env=environment)
    )


if __name__ == "__main__":
    compile_kernels([SIGNClassifier.paper()])
    print(json.dumps([_counts(kernel) for kernel in (advance, help_draw_latents)]))
