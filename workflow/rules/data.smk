BUILT_IN = "results/store/{study}/data-{key}"
OWN = "results/store/{study}/table-{key}"


rule data:
    """Fetch, clean and split the data."""
    input:
        [dataset_files(study.real_folder).values() for study in STUDIES.values()],


rule get_data:
    output:
        checksums="results/downloads/{source}.sha256",
    log:
        "results/logs/get_data/{source}.log",
    benchmark:
        "results/benchmarks/get_data/{source}.tsv"
    wildcard_constraints:
        source="|".join(FILES_OF_SOURCE),
    retries: 0
    localrule: True  # compute nodes are often offline
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(500),
        runtime=minutes(30),
    script:
        "../../scripts/get_data.py"


rule prepare_data:
    input:
        public_files,
    output:
        **dataset_files(BUILT_IN),
    log:
        "results/logs/{study}/data-{key}/prepare_data.log",
    benchmark:
        "results/benchmarks/{study}/data-{key}/prepare_data.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        spec=lambda w: current(BUILT_IN)(w).data_spec,
    script:
        "../../scripts/prepare_data.py"


rule prepare_table:
    input:
        unpack(own_files),
    output:
        **dataset_files(OWN),
    log:
        "results/logs/{study}/table-{key}/prepare_table.log",
    benchmark:
        "results/benchmarks/{study}/table-{key}/prepare_table.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2000),
        runtime=minutes(60),
    params:
        spec=lambda w: current(OWN)(w).data_spec,
    script:
        "../../scripts/prepare_table.py"
