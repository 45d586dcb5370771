"""`signbnp workflow`: Snakemake on the packaged Snakefile, in the current folder."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import signbnp
from signbnp.errors import InputError

_TAKE_A_PROFILE = ("--profile", "--workflow-profile")
_TAKE_CONFIGS = ("--configfile", "--configfiles")
_HELP = """usage: signbnp workflow [snakemake arguments]

Run the packaged Snakemake workflow. Its results go to ./results.

  signbnp workflow --configfile config/demo.yaml
  signbnp workflow --config data=churn.csv outcome=Churn
  signbnp workflow --profile slurm

A config file or a profile that is not in this folder is looked for among the packaged ones,
in {root}:

  config files: {configs}
  profile: slurm

`python -m snakemake --help` lists the arguments."""


def workflow_root() -> Path:
    """Inside the installed package or, for an editable install, the checkout."""
    package = Path(signbnp.__file__).resolve().parent
    for root in (package / "packaged", package.parent.parent):
        if (root / "Snakefile").is_file():
            return root
    raise InputError(f"The workflow is missing from {package}. Install signbnp again.")


def _located(value: str, option: str, root: Path) -> str:
    if not value or Path(value).exists():
        return value
    if option in _TAKE_A_PROFILE:
        return str(root / value) if (root / value / "config.yaml").is_file() else value
    return next((str(path) for path in (root / value, root / "config" / value) if path.is_file()), value)


def with_packaged_paths(arguments: Sequence[str], root: Path) -> list[str]:
    """Point at the packaged config files and profiles wherever the current folder lacks the one named."""
    result, option = [], ""
    for argument in arguments:
        prefix, value = "", argument
        if argument.startswith("-"):
            option, equals, value = argument.partition("=")
            prefix = option + equals
        if option in (*_TAKE_A_PROFILE, *_TAKE_CONFIGS) and value:
            argument = prefix + _located(value, option, root)
            option = (
                option if option in _TAKE_CONFIGS and not prefix else ""
            )  # only config files come in lists
        result.append(argument)
    return result


def run(arguments: Sequence[str]) -> NoReturn:
    root = workflow_root()
    if {"-h", "--help"} & set(arguments):
        configs = ", ".join(f"config/{path.name}" for path in sorted((root / "config").glob("*.yaml")))
        print(_HELP.format(root=root, configs=configs))
        sys.exit(0)
    # Snakemake takes this process's place, so that signals and the exit status are its own.
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    os.execv(sys.executable, command + with_packaged_paths(arguments, root))
