from types import SimpleNamespace

from outcome_tables import OPTIONS, prepare

from signbnp.reports import findings
from signbnp.reports.page import Caution


def test_a_guessed_event_stands_out_among_a_runs_findings(tmp_path, monkeypatch):
    about = prepare("survival", tmp_path, options=OPTIONS["survival"] | {"event": "ward"}) | {"replicates": 0}
    study = SimpleNamespace(title="trial", about=about, headline=None, synthesis=None, models={})
    vars(study).update(paper={}, lead_method=None, answered={})
    monkeypatch.setattr(findings, "partition_sentences", lambda _: ())
    _, caution = findings.run_findings([study], [])
    assert isinstance(caution, Caution) and "'b' is taken for the event" in caution.text
