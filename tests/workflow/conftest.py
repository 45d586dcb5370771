import pytest
from workflow.harness import Project


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """One real run, which tests only read."""
    project = Project(tmp_path_factory.mktemp("finished"))
    project.run("scores")
    return project


@pytest.fixture
def project(finished, tmp_path):
    """A copy of that run, to be changed."""
    return finished.copy(tmp_path / "copy")
