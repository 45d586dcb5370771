"""Simulate one replicate, fit one SIGN method to it and predict its test rows."""

from signbnp.studies.jobs import logged
from signbnp.studies.sign_methods import fit_replicate
from signbnp.studies.simulations import simulate

with logged(snakemake.log[0]):
    params, wildcards = snakemake.params, snakemake.wildcards
    dataset = simulate(params.spec, int(wildcards.replicate))
    fit = fit_replicate(wildcards.method, dataset, params.seed, params.settings, snakemake.output.model)
    fit.save(snakemake.output.fit)
    print(fit.details)
