"""Find the columns that `cluster_on` names among those of a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from signbnp.errors import InputError
from signbnp.sign.settings import Settings
from signbnp.table.encoding import Encoding
from signbnp.table.encoding.declared import by_python_position, declared_roles
from signbnp.table.names import option, unique_names


def with_cluster_columns(settings: Settings, encoding: Encoding, columns: Sequence[Any] = ()) -> Settings:
    """With `cluster_on` as the names of encoded columns. Positions count among the table's `columns`."""
    if settings.cluster_on is None:
        return settings
    encoded, wanted = encoding.continuous_names + encoding.categorical_names, settings.cluster_on
    names = unique_names(columns) or [*encoded, *encoding.set_aside]
    if len(columns):
        wanted = by_python_position(wanted, names, "cluster_on")
    named = declared_roles(names, cluster_on=wanted)
    if not named:
        raise InputError(f"{option('cluster_on')} marks no column. Leave it out to cluster on all.")
    notes = [
        next((note for note in encoding.notes if note.startswith(f"{name!r} is set aside")), "")
        or f"{name!r} is set aside."
        for name in named
        if name not in encoded
    ]
    # An item of a scale may be constant or blank in one fold, where it could not form a cluster anyway.
    refused = [note for note in notes if not note.endswith(("it is constant.", "it has no values."))]
    if refused or len(notes) == len(named):
        raise InputError(f"{option('cluster_on')} needs columns of the model, but {(refused or notes)[0]}")
    return replace(settings, cluster_on=tuple(name for name in names if name in named and name in encoded))
