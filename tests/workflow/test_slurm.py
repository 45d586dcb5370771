import os
import shutil

import pytest
from workflow.harness import ROOT, SHARDED, Project, assert_same_sign_fit


# Only that script's own Slurm is used, so that running the tests on a login node submits nothing.
@pytest.mark.skipif(
    not os.environ.get("SIGNBNP_TEST_SLURM"), reason="no test Slurm is up; .ci/slurm-test starts one"
)
def test_slurm_gives_the_local_result(finished, tmp_path):
    shutil.copytree(ROOT / "slurm", tmp_path / "slurm")
    project = Project(tmp_path, SHARDED | {"shards_per_job": 2})
    output = project.run("scores", "--profile", "slurm", "--seconds-between-status-checks", "1")
    assert output.count("has been submitted with SLURM jobid") >= 10
    assert len(project.table("steps/steps.tsv")) >= 3
    assert_same_sign_fit(project, finished)
