"""Saved models. Every release must open every earlier format: tests/fixtures keeps a model of each."""

import zipfile
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

import signbnp
from signbnp.errors import InputError
from signbnp.estimators.posterior import Posterior
from signbnp.files import PathLike
from signbnp.model.tally import SIZE
from signbnp.sampler.draws import Draws
from signbnp.sign.archive import (
    Arrays,
    flatten,
    pack_problem,
    read_archive,
    under,
    unpack_problem,
    write_archive,
)

if TYPE_CHECKING:
    from signbnp.estimators.base import SIGNEstimator

FORMAT = "signbnp model"
FORMAT_VERSION = 1
KINDS = ("SIGNClassifier", "SIGNMixture")
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, EOFError, OSError, RuntimeError)


def plain(value: Any) -> Any:
    """A parameter or label as JSON can hold it."""
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, str | int | float | None):
        return value
    return [plain(item) for item in value] if isinstance(value, Iterable) else str(value)


def describe_estimator(estimator: "SIGNEstimator", seed: int) -> dict[str, Any]:
    """What it takes to construct the estimator again. A random generator is replaced by the seed it gave."""
    parameters = estimator.get_params()
    if not isinstance(parameters["random_state"], int | None):
        parameters["random_state"] = seed
    kind = next(cls.__name__ for cls in type(estimator).__mro__ if cls.__name__ in KINDS)
    return {"kind": kind, "parameters": {name: plain(value) for name, value in parameters.items()}}


def construct_estimator(description: dict[str, Any]) -> Any:
    return getattr(signbnp, KINDS[KINDS.index(description["kind"])])(**description["parameters"])


def save_model(estimator: "SIGNEstimator", path: PathLike) -> None:
    posterior, left_out = estimator.posterior_, np.flatnonzero(estimator.item_of_row_ < 0)
    header, arrays = pack_problem(posterior.problem)
    classes = list(getattr(estimator, "classes_", []))
    header |= describe_estimator(estimator, posterior.problem.seed) | {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": signbnp.__version__,
        "steps": posterior.steps,
        "estimates": [posterior.estimate, posterior.vi_estimate],
        "columns": estimator._columns,
        "named": hasattr(estimator, "feature_names_in_"),
        "classes": plain(sorted(classes, key=lambda label: bool(label == estimator.positive_class_))),
        "metadata": estimator.metadata_,
    }
    arrays |= flatten("posterior", posterior) | flatten("draws", posterior.draws)
    rest = {"left_out": left_out, "their_clusters": estimator.labels_[left_out]}
    write_archive(path, header, {**arrays, **rest}, compress=True)


def _check_shapes(posterior: Posterior) -> None:
    """Kernels do not check bounds, so whatever they will index by is checked here."""
    draws, problem = posterior.draws, posterior.problem
    n_coefficients = len(problem.encoding.design_names) if problem.settings.outcome_model else 0
    counts = draws.tallies[:, : problem.model(with_outcome=False).layout.level_start[-1]].copy()
    p = len(problem.encoding.continuous_names)
    counts[:, 1 + p : 1 + 3 * p] = 0
    sound = (
        draws.tallies.shape[1] == problem.model(with_outcome=False).layout.width
        and ((counts >= 0) & (counts <= draws.tallies[:, [SIZE]])).all()
        and draws.coef.shape
        == (draws.first[-1], n_coefficients)
        == (len(draws.tally_of), draws.coef.shape[1])
        and draws.new_variance.shape[1] <= n_coefficients
        and draws.labels.shape == (len(draws.traces), len(posterior.item_size))
        and draws.tally_of.max() < len(draws.tallies)
        and np.isfinite(draws.coef).all()
    )
    if not sound:
        raise ValueError("its arrays do not fit together")


def _restore(header: dict[str, Any], arrays: Arrays) -> "SIGNEstimator":
    estimate, vi_estimate = header["estimates"]
    posterior = Posterior(
        unpack_problem(header, arrays),
        tuple(header["steps"]),
        Draws(**under("draws", arrays)),
        estimate=estimate,
        vi_estimate=vi_estimate,
        **under("posterior", arrays),
    )
    _check_shapes(posterior)
    estimator = construct_estimator(header)
    estimator.adopt(posterior, arrays["left_out"], arrays["their_clusters"])
    estimator.remember_columns(header["columns"], named=header["named"])
    if header["classes"]:
        estimator.name_classes(*header["classes"])
    estimator.metadata_ = header["metadata"]
    return estimator


def load(path: PathLike) -> Any:
    """The `SIGNClassifier` or `SIGNMixture` that `save` wrote. No code in the file is ever run."""
    try:
        header, arrays = read_archive(path)
        if header.get("format") != FORMAT:
            raise ValueError("it has no model header")
        if header["format_version"] <= FORMAT_VERSION:
            return _restore(header, arrays)
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        reason = "it is no .npz archive of plain arrays" if "pickle" in str(error) else error
        raise InputError(
            f"{path} is damaged or is not a signbnp model ({reason}). Copy or fit it again."
        ) from error
    raise InputError(
        f"{path} has format {header['format_version']}, from the newer signbnp {header.get('written_by')}; "
        f"this is {signbnp.__version__}, which reads formats up to {FORMAT_VERSION}. Upgrade signbnp."
    )
