"""Short hashes that name results after their settings, and seeds derived from names."""

import hashlib
import json
from typing import Any


def _canonical(value: Any) -> Any:
    """Make equal settings look equal: 1.0 is 1, and a setting left empty is one left out."""
    if isinstance(value, dict):
        return {str(name): _canonical(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def key_of(*parts: Any) -> str:
    text = json.dumps(_canonical(parts), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def derive_seed(seed: int, *names: str | int) -> int:
    """A seed for one purpose, so that no job's random numbers depend on which other jobs run."""
    return int(key_of(seed, *names), 16) % (2**31 - 1)
