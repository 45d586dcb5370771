import pandas as pd
import pytest


def test_a_replica_has_the_files_columns_and_labels_but_no_ids(command, customer_file, tmp_path):
    pytest.importorskip("jax")
    tiny = ("--n-steps", 3, "--batch-size", 16, "--n-layers", 1, "--width", 8, "--bottleneck", 4)
    done = command("synthesize", customer_file, "--outcome", "left", "--rows", 90, "--out", tmp_path, *tiny)
    assert done.status == 0 and "no formal guarantee" in done.out
    replica = pd.read_csv(tmp_path / "replica.tsv", sep="\t")
    assert list(replica) == ["<b>$ per $^_", "joined", "'=城市", "left"] and len(replica) == 90
    assert set(replica["left"].dropna()) <= {"yes", "no"}
    assert pd.to_datetime(replica["joined"]).dt.year.between(2015, 2021).all()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3 and "Gaussian copula" in page


@pytest.mark.parametrize(("name", "message"), [("--rows", "at least 5"), ("--n-steps", "n_steps must be")])
def test_settings_are_checked_before_training(command, customer_file, tmp_path, name, message):
    done = command("synthesize", customer_file, "--out", tmp_path / "out", name, 0)
    assert done.status == 2 and message in done.err and not (tmp_path / "out").exists()
