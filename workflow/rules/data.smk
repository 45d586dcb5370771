rule prepare_data:
    input:
        source_files,
    output:
        **dataset_files(STORE + "/{study}/data-{key}"),
    log:
        "results/logs/{study}/data-{key}/prepare_data.log",
    benchmark:
        "results/benchmarks/{study}/data-{key}/prepare_data.tsv"
    params:
        spec=lambda wildcards: STUDIES[wildcards.study].data_spec,
    script:
        "../../scripts/prepare_data.py"
