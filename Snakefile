"""snakemake --cores 2 [--config study=quick out=DIR]: the workflow behind `mcarzf run`."""

from snakemake.utils import min_version

from mcarzf.pipeline.snakefile import Workflow

min_version("9.0")

# Plan: check the study, lock the results folder, and find what is missing or damaged.
STUDY = Workflow(config, workflow.resource_settings.cores)


# No text of the user's enters a path or a command below.
workdir: STUDY.directory


report: "workflow/report/workflow.rst"


include: "workflow/rules/compute.smk"
include: "workflow/rules/present.smk"


rule all:
    default_target: True
    input:
        rules.report.output,


onsuccess:
    STUDY.finish()
