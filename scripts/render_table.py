"""Write the table of scores, and each fit's tables, as LaTeX."""

from pathlib import Path

from signbnp.reports.latex import write_auc_latex, write_fit_latex
from signbnp.workflow.jobs import logged

with logged(snakemake.log[0]):
    folders = [Path(path).parent for path in snakemake.input.descriptions]
    write_auc_latex(folders, snakemake.output.table)
    for folder in folders:
        write_fit_latex(folder, Path(snakemake.output.table).parent / folder.name)
