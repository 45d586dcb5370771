"""What it takes to get the same numbers again."""

import platform
from importlib import metadata
from typing import Any

from signbnp.fingerprint import source_fingerprint
from signbnp.reports import words
from signbnp.reports.page import Block, Section, Table

_ALWAYS_USED = ("signbnp", "numpy", "scipy", "pandas", "scikit-learn")


def installed_versions(*more: str) -> dict[str, str]:
    installed = {package: metadata.version(package) for package in (*_ALWAYS_USED, *more)}
    return {"python": platform.python_version()} | installed


def fitting_versions() -> dict[str, str]:
    return installed_versions("numba") | {"sampler source": source_fingerprint()}


def version_table(versions: dict[str, str]) -> Table:
    return Table("Versions", ["Software", "Version"], list(versions.items()), text_columns=[0, 1])


def checksum_table(checksums: dict[str, str]) -> Table:
    return Table("Data checksums", ["File", "SHA-256"], list(checksums.items()), text_columns=[0, 1])


def cut_table(cuts: list[dict[str, Any]]) -> Table:
    rows = [
        [
            cut["setting"],
            words.setting(cut["used"]),
            words.setting(cut["paper"]),
            ", ".join(map(words.method_name, cut["methods"])),
        ]
        for cut in cuts
    ]
    header = ["Setting", "Here", "Paper's configuration", "Affects"]
    return Table("Every setting that departs from the paper's", header, rows, text_columns=[0, 1, 2, 3])


def run_provenance(run: dict[str, Any], models: dict[str, dict[str, Any]]) -> list[Block]:
    """`models` are by study and method. They know the defaults that the config leaves unsaid."""
    rows = []
    checksums: dict[str, Any] = {}
    for name, study in run["studies"].items():
        for method in study["methods"]:
            model = models[name].get(method)
            used = study["settings"][method] if model is None else vars(model.posterior_.problem.settings)
            rows.append([name, words.method_name(method), str(study["seeds"][method]), words.setting(used)])
        for file, checksum in study["checksums"].items():
            checksums[file if checksums.get(file, checksum) == checksum else f"{file} ({name})"] = checksum
    data = [[name, words.setting(study["data"])] for name, study in run["studies"].items()]
    data += [[name, f"GAN: {words.setting(s['gan'])}"] for name, s in run["studies"].items() if "gan" in s]
    settings = [
        Table("Methods", ["Study", "Method", "Seed", "Settings"], rows, text_columns=[0, 1, 3]),
        Table("Data", ["Study", "Settings"], data, text_columns=[0, 1]),
    ]
    blocks: list[Block] = [
        f"The run's seed is {run['seed']}. Every split, simulation and chain derives its own from it.",
        version_table(run["versions"] | {"sampler source": run["sampler_source"]}),
        Section("Seeds and settings of every fit", settings, folded=True),
    ]
    if checksums:
        title = f"Checksums of {words.count(len(checksums), 'data file')}"
        blocks.append(Section(title, [checksum_table(checksums)], folded=True))
    return blocks
