rule baselines:
    input:
        baseline_fits(),


rule fit_baseline:
    input:
        **dataset_files(STORE + "/{study}/{data}"),
    output:
        fit=STORE + "/{study}/{data}/{baseline}-{key}/fit.npz",
    log:
        "results/logs/{study}/{data}/{baseline}-{key}/fit.log",
    benchmark:
        "results/benchmarks/{study}/{data}/{baseline}-{key}/fit.tsv"
    params:
        settings=lambda w: STUDIES[w.study].settings(w.baseline),
        seed=lambda w: STUDIES[w.study].seed(w.baseline),
    script:
        "../../scripts/fit_baseline.py"


rule fit_baseline_replicate:
    output:
        fit=STORE + "/{study}/{data}/{baseline}-{key}/replicate{replicate}.npz",
    log:
        "results/logs/{study}/{data}/{baseline}-{key}/replicate{replicate}.log",
    benchmark:
        "results/benchmarks/{study}/{data}/{baseline}-{key}/replicate{replicate}.tsv"
    params:
        spec=lambda w: STUDIES[w.study].data_spec,
        settings=lambda w: STUDIES[w.study].settings(w.baseline),
        seed=lambda w: STUDIES[w.study].seed(w.baseline, int(w.replicate)),
    script:
        "../../scripts/fit_baseline_replicate.py"
