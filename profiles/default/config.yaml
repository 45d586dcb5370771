# Snakemake reads this on every run, and it overrides any --profile key by key: keep resources out of it.
cores: all
scheduler: greedy
rerun-incomplete: true
