import os
import signal
import subprocess
import time

from workflow.harness import SHARDED, Project, assert_same_sign_fit, jobs_in


def test_a_run_killed_in_mid_step_resumes_to_the_same_result(finished, tmp_path):
    """The shared run has four shards per job and one core; this one has one per job and ends on two."""
    project, results = Project(tmp_path, SHARDED | {"shards_per_job": 1}), "*/*/*/run0/step1/shards*.npz"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(project.command("scores"), start_new_session=True, **quiet) as run:
        while len(project.stored(results)) < 2:
            assert run.poll() is None, "the run ended before its second shard"
            time.sleep(0.005)
        os.killpg(run.pid, signal.SIGKILL)
    first, *later = sorted(project.stored(results), key=os.path.getmtime)
    written = first.stat().st_mtime_ns
    # A kill during a write leaves such a scratch file behind.
    later[-1].with_name(f".partial-0-{later[-1].name}").write_bytes(b"half")
    later[-1].with_suffix(".json").unlink(missing_ok=True)  # as after a kill between a job's two outputs
    assert not project.stored("*/*/*/run0/step2/*")

    project.run("--unlock")
    jobs = jobs_in(project.run("scores", "--cores", "2"))
    assert first.stat().st_mtime_ns == written
    assert not jobs["stage_rows"]
    assert len(project.stored(results)) == 4
    assert_same_sign_fit(project, finished)
