# snakemake --profile slurm
executor: slurm
jobs: 250
local-cores: 2
latency-wait: 60
keep-going: true
# Each retry doubles a job's time and memory (memory and minutes in workflow/rules/common.smk).
retries: 2
# The default, sacct, hangs on a cluster without accounting.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
slurm-logdir: results/logs/slurm

# If your site needs them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
