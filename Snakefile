"""From a study's config to its figures. `entspec run CONFIG` calls this with a profile."""

from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/common.smk"


report: "workflow/report/workflow.rst"


rule all:
    input:
        AGGREGATE,
        [FIGURES / f"fig{name}.png" for name in STUDY.figures],
        FIGURES / "verdicts.csv",
    default_target: True


include: "workflow/rules/solve.smk"
include: "workflow/rules/figures.smk"


onstart:
    upkeep.announce(STUDY)


onsuccess:
    record_run()
