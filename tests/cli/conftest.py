import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from signbnp.cli import main
from signbnp.reports import fit_page


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    def table(self):
        return pd.read_csv(io.StringIO(self.out), sep="\t")


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    """A page's figures are drawn, but only those of `fitted` are rendered, which is the slow part."""
    monkeypatch.setattr(fit_page, "png_bytes", lambda figure: b"")


@pytest.fixture
def command(capfd):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def customers():
    """Two groups, under names that HTML, TeX and spreadsheets would act on. Five rows lack the outcome."""
    rng, group = np.random.default_rng(0), np.arange(160) % 2
    table = pd.DataFrame(
        {
            "customer_id": [f"C{number:04}" for number in range(160)],
            "<b>$ per $^_": rng.normal(20 + 60 * group, 3).round(2),
            "joined": pd.Timestamp("2015-01-01")
            + pd.to_timedelta(2000 * group + rng.integers(0, 200, 160), "D"),
            "=城市": np.where(group, "北京", "=1+1"),
            "left": np.where(rng.random(160) < 0.2 + 0.5 * group, "yes", "no"),
        }
    )
    table.loc[10:14, "left"] = None
    return table


@pytest.fixture(scope="session")
def customer_file(customers, tmp_path_factory):
    path = tmp_path_factory.mktemp("my data") / "customers.csv"
    customers.to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def fitted(customers, customer_file, tmp_path_factory):
    """The folder that one fit with a test file wrote."""
    folder = tmp_path_factory.mktemp("fit")
    customers.iloc[100:, ::-1].to_csv(folder / "later.csv", index=False)
    arguments = ["--outcome", "left", "--n-iter", "40", "--shard-size", "80", "--test", folder / "later.csv"]
    assert main(["fit", *map(str, [customer_file, *arguments, "--out", folder / "out"])]) == 0
    return folder / "out"
