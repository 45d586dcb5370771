import numpy as np
import pandas as pd
import pyreadstat


def test_an_spss_files_labels_reach_the_report_and_the_predictions(command, tmp_path):
    rng, data = np.random.default_rng(0), tmp_path / "survey.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"q1": rng.integers(1, 3, 60), "q2": rng.normal(size=60), "y": rng.integers(1, 3, 60)}),
        data,
        column_labels=["Where do you <live>?", None, "Would you return?"],
        variable_value_labels={"q1": {1: "town", 2: "country"}, "y": {1: "Yes", 2: "No"}},
    )
    assert command("fit", data, "--outcome=y", "--n-iter=10", "--cv=0", "--out", tmp_path / "fit").status == 0
    page = (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")
    assert "Where do you &lt;live&gt;?</td>" in page and "Would you return?</td>" in page
    levels = pd.read_csv(tmp_path / "fit" / "clusters.tsv", sep="\t").filter(like="q1=")
    assert list(levels) == ["q1=town", "q1=country"]
    done = command("predict", tmp_path / "fit", data)
    assert "that of 'Yes'" in done.err and "unseen" not in done.err and len(done.table()) == 60
