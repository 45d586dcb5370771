"""The tutorial on effects, run as it is written."""

import gzip
import re
import shlex
from pathlib import Path

import pytest

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial-effects.md").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::signbnp.SignWarning")
def test_quitting_smoking_adds_the_weight_that_the_tutorial_says(command, data_dir, tmp_path, monkeypatch):
    if not (source := data_dir / "published/effects/nhefs/NHEFS.csv.gz").exists():
        pytest.skip(f"there is no {source}")
    monkeypatch.chdir(tmp_path)
    Path("NHEFS.csv").write_bytes(gzip.decompress(source.read_bytes()))
    select, fit, effects = map(
        shlex.split, re.findall(r"^    (?:python|signbnp) (.*)", TUTORIAL, re.MULTILINE)
    )
    exec(select[1], {})
    assert command(*fit, "--cv=0").status == 0
    table = command(*effects).table().set_index("cluster")
    quoted = re.search(r"higher by (\S+) \(95% interval (\S+) to (\S+)\) for qsmk", TUTORIAL).groups()
    assert list(table.loc["all", ["estimate", "lower", "upper"]]) == pytest.approx(
        [*map(float, quoted)], abs=0.25
    )
    assert table["lower"]["all"] < 3.5 < table["upper"]["all"]  # Hernán and Robins
    assert list(table.index) == ["all", "0", "1"] and (table["lower"] > 0).all()
    assert table["p_differs"].min() > 0.05 and Path("quitting.png").exists()
