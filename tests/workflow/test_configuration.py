from pathlib import Path

import pytest

from signbnp.errors import InputError
from signbnp.workflow import configuration
from signbnp.workflow.configuration import cuts_of, is_cluster_sized, read_yaml
from signbnp.workflow.study import PAPER_MCMC

ROOT = Path(__file__).parents[2]
PAPER, LAPTOP = (read_yaml(ROOT / "config" / name) for name in ("config.yaml", "laptop.yaml"))
SCHEMA = read_yaml(ROOT / "workflow/schemas/config.schema.yaml")


def studies(preset=None, **given):
    given = (read_yaml(ROOT / "config" / f"{preset}.yaml") if preset else {}) | given
    return configuration.studies_of(configuration.resolve_config(given, PAPER, LAPTOP, SCHEMA), PAPER)


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "table.csv").write_text("x,y\n1,0\n2,1\n")
    return str(path)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"studys": ["bank"]}, "'studys'. Did you mean 'studies'"),
        ({"outcom": "y"}, "Did you mean 'outcome'"),
        ({"mcmc": {"niter": 5}}, "'mcmc.niter'. Did you mean 'n_iter'"),
        ({"mcmc": {"burn_in": 1}}, "mcmc.burn_in: 1 is greater"),
        ({"mcmc": {"burn_in": "nan"}}, "mcmc.burn_in: nan"),
        ({"baselines": {"rf": {"n_trees": "many"}}}, "baselines.rf.n_trees"),
        ({"methods": ["xgbost"]}, "Did you mean 'xgboost'"),
        ({"studies": ["bnak"]}, "Did you mean 'bank'"),
        ({"studies": ["bank"], "methods": ["ppmx"]}, "None of the methods"),
        ({"sign": {"alhpa": 1}}, "alhpa.*alpha"),
        ({"sign_plus": {"discount": 1.5}}, "discount"),
        ({"outcome": "y"}, "set data=FILE"),
        ({"data": "absent.csv"}, "there is no file"),
        ({"datasets": {"bank": {"replicates": 3}}}, "datasets.bank.replicates does not apply"),
        ({"datasets": {"bank": {"test_size": 1.5}}}, "test_size"),
        ({"datasets": {"sim1": {"synthesize": True}}}, "replicates to 0"),
        ({"studies": ["a"], "datasets": {"a": {"like": "b"}, "b": {"like": "a"}}}, "leads back"),
        ({"studies": ["../up"], "datasets": {"../up": {"like": "bank"}}}, "cannot be called"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(InputError, match=message):
        studies(**given)


def test_numbers_from_the_command_line_give_the_same_paths():
    typed = studies(mcmc={"n_iter": 50}, sign={"v0": 0.001, "standardize": False})["bank"]
    spelled = studies(mcmc={"n_iter": "50"}, sign={"v0": "1e-3", "standardize": "false"})["bank"]
    assert [typed.fits(method) for method in typed.methods] == [
        spelled.fits(method) for method in typed.methods
    ]


@pytest.mark.parametrize(
    ("change", "moved"),
    [
        ({"baselines": {"rf": {"n_trees": 7}}}, {"rf"}),
        ({"sign": {"alpha": 2}}, {"sign", "ppmx"}),
        ({"sign_plus": {"alpha": 2}}, {"sign_plus"}),
        ({"mcmc": {"thin": 2}}, {"sign", "sign_plus", "ppmx", "bart"}),
        ({"shards_per_job": 9, "data_dir": "elsewhere", "figures": {"dpi": 72}}, set()),
        ({"datasets": {"sim1": {"replicates": 3}}}, set()),
        ({"seed": 2}, set(PAPER["methods"]) - {"glucose"}),
    ],
)
def test_a_setting_moves_exactly_the_fits_that_depend_on_it(change, moved):
    before, after = studies()["sim1"], studies(**change)["sim1"]
    assert {name for name in before.methods if before.fit_folder(name) != after.fit_folder(name)} == moved


def test_a_job_refuses_a_path_planned_under_other_settings():
    with pytest.raises(InputError, match="has changed"):
        studies(sign={"alpha": 2})["bank"].require_current(studies()["bank"].fit_folder("sign"))


def test_validation_shares_its_fits_with_the_workstation():
    workstation, validation = studies("workstation"), studies("validation")
    for name in set(workstation) & set(validation):
        assert all(
            validation[name].fits(each) == workstation[name].fits(each) for each in validation[name].methods
        )
    assert len({study.data_spec["seed"] for study in validation.values()}) == 12


def test_the_workstation_cuts_baselines_alone_and_says_so():
    assert PAPER["mcmc"] == PAPER_MCMC
    assert is_cluster_sized(studies(), PAPER)
    assert not is_cluster_sized(studies("workstation"), PAPER)
    cuts = {
        cut["setting"]: (cut["paper"], cut["used"]) for cut in cuts_of(studies("workstation")["ehr"], PAPER)
    }
    assert cuts == {
        "baselines.rf.n_trees": (50_000, 1_000),
        "baselines.bart.n_iter": (10_000, 2_000),
        "baselines.svm.max_rows": (None, 10_000),
        "baselines.svm.tune_rows": (10_000, 3_000),
    }


def test_sign_plus_keeps_its_chain_lengths_unless_they_are_set():
    assert studies()["bank"].settings("sign_plus") == {}
    assert studies(mcmc={"n_iter": 40})["bank"].settings("sign_plus") == {"n_iter": 40}


def test_the_users_setting_beats_a_studys_default_but_not_the_users_own():
    run = studies(sign={"first_shards": 3}, datasets={"ehr": {"sign": {"first_shards": 8}}})
    assert [run[name].settings("sign")["first_shards"] for name in ("bank", "ehr")] == [3, 8]


def test_a_file_runs_alone_at_laptop_settings(table):
    run = studies(data=table, outcome="y")
    assert list(run) == ["custom"]
    assert run["custom"].methods == LAPTOP["methods"]
    assert studies(data=table)["custom"].methods == ["sign_plus"]


@pytest.mark.parametrize("setting", [{"cluster_on": "x"}, {"outcome_guided": "true"}])
def test_how_clusters_are_formed_reruns_the_default_model_alone(table, setting):
    given = {"data": table, "outcome": "y", "methods": ["sign", "sign_plus", "lr"]}
    before, after = studies(**given)["custom"], studies(**given, **setting)["custom"]
    (name,) = setting
    assert after.settings("sign_plus")[name] in (["x"], True)
    assert [each for each in after.methods if after.fit_folder(each) != before.fit_folder(each)] == [
        "sign_plus"
    ]
    with pytest.raises(InputError, match=f"{name} is for the method sign_plus"):
        studies(**given | {"methods": ["sign"]}, **setting)


def test_n_clusters_reaches_the_sign_methods_that_do_not_set_their_own(table):
    assert studies(data=table, n_clusters="4")["custom"].settings("sign_plus")["n_clusters"] == 4
    found = studies(n_clusters=4, sign={"n_clusters": 2}, datasets={"sim2": {"n_clusters": 3}})
    cuts = {
        name: [found[name].settings(m)["n_clusters"] for m in ("sign", "sign_plus", "ppmx")] for name in found
    }
    assert (cuts["sim1"], cuts["sim2"]) == ([2, 4, 2], [3, 3, 3])
    with pytest.raises(InputError, match="n_clusters: 0 is less"):
        studies(n_clusters=0)


def test_a_files_content_names_its_results(table):
    before = studies(data=table, outcome="y")["custom"].folder
    Path(table).write_text("x,y\n1,1\n2,0\n")
    assert studies(data=table, outcome="y")["custom"].folder != before
