"""`signbnp predict`: TSV on standard output, and everything else on standard error."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import signbnp
from signbnp.cli.arguments import take_table_options
from signbnp.cli.console import note
from signbnp.cli.folders import model_file, require_files
from signbnp.errors import InputError
from signbnp.table.options import ReadOptions, TableOptions

if TYPE_CHECKING:
    from signbnp.table.layout import Layout


def layout_of(model: Any, more_ids: tuple[str, ...] = (), *, with_outcome: bool = False) -> "Layout":
    from signbnp.table.layout import Layout

    if "layout" in model.metadata_:
        layout = Layout.from_dict(model.metadata_["layout"])
    else:  # fitted in Python
        encoding, positional = model.encoding_, [f"x{j}" for j in range(model.n_features_in_)]
        columns = tuple(getattr(model, "feature_names_in_", positional))
        layout = Layout(
            encoding, None, columns, encoding.id_names, ReadOptions(date_order=encoding.notation.date_order)
        )
    # Unless the outcome is needed, a label unseen in training is no reason to refuse. But without a
    # header, it tells which column a file may lack.
    outcome = layout.outcome if with_outcome or layout.read.header is False else None
    return replace(layout, outcome=outcome, id_columns=tuple(dict.fromkeys(layout.id_columns + more_ids)))


def run(given: dict[str, Any]) -> None:
    path, data, level = model_file(given["model"]), given["data"], given.get("level", 0.95)
    require_files([path, data])
    options = take_table_options(given, TableOptions)

    from signbnp.cli.rows import explain_rows, joinable, predict_rows, quantile_rows
    from signbnp.estimators.inputs import count_threads
    from signbnp.reports import words
    from signbnp.table.names import find_column
    from signbnp.table.source import open_new
    from signbnp.table.write import format_tsv

    model = signbnp.load(path).set_params(n_jobs=count_threads(given.get("n_jobs", -1)))
    if (explains := given.get("explain")) and not hasattr(model, "explain"):
        raise InputError("--explain needs a model with an outcome, and this one only has clusters.")
    if (quantiles := given.get("quantiles")) and model.family_ in (None, "binary", "multiclass"):
        raise InputError(
            "--quantiles needs an outcome with an order: a measurement, a count, a time or ordered classes. "
            f"This model's is {model.family_ or 'absent'}."
        )
    source = open_new(data, layout_of(model, options.id_columns), options)
    if "n_clusters" in given:
        model.recut(given["n_clusters"])
    for name in options.id_columns:
        find_column(name, source.file.names, "id_columns")
    note(source.summary())
    if model.family_:
        names = {"level": f"{level * 100:g}%", "positive": getattr(model, "positive_class_", None)}
        note(f"Family: {model.family_}. {words.PREDICTIONS[model.family_].format(**names)}")
    if model.family_ == "survival":
        note(f"The event is {model.event_.describe()}.")
        if model.event_.warning:
            note(f"Warning: {model.event_.warning}")
    if explains:
        note(f"Each row's `term` columns add up to its prediction on the {model.latent_scale_}.")
    for number, rows in enumerate(source.chunks()):
        table = predict_rows(model, rows, level)
        table = table.join(quantile_rows(model, rows, quantiles)) if quantiles else table
        table = table.join(explain_rows(model, rows)) if explains else table
        text = format_tsv(joinable(rows.row, rows.ids, table), header=number == 0)
        sys.stdout.buffer.write(text.encode())  # UTF-8 whatever the terminal's encoding, like the files
        sys.stdout.buffer.flush()
