BASELINE = "{study}/{data}/{baseline}-{key}"
baseline_study = current(f"results/store/{BASELINE}")


rule baselines:
    """Fit the competing methods."""
    input:
        fits_of("baselines"),


rule fit_baseline:
    input:
        **dataset_files("results/store/{study}/{data}"),
    output:
        fit=f"results/store/{BASELINE}/fit.npz",
    log:
        f"results/logs/{BASELINE}/fit.log",
    benchmark:
        f"results/benchmarks/{BASELINE}/fit.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2000),
        runtime=minutes(baseline_minutes),
    params:
        settings=lambda w: baseline_study(w).settings(w.baseline),
        seed=lambda w: baseline_study(w).seed(w.baseline),
    script:
        "../../scripts/fit_baseline.py"


rule fit_baseline_replicate:
    output:
        fit=f"results/store/{BASELINE}/replicate{{replicate}}.npz",
    log:
        f"results/logs/{BASELINE}/replicate{{replicate}}.log",
    benchmark:
        f"results/benchmarks/{BASELINE}/replicate{{replicate}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000),
        runtime=minutes(20),
    params:
        spec=lambda w: baseline_study(w).data_spec,
        settings=lambda w: baseline_study(w).settings(w.baseline),
        seed=lambda w: baseline_study(w).seed(w.baseline, int(w.replicate)),
    script:
        "../../scripts/fit_baseline_replicate.py"
