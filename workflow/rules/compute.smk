# A rule's tracked output is a stamp; mcarzf/pipeline/stamps.py says why.


rule simulate:
    """Own the Dask cluster, and fan out the tasks that are not yet saved in parts/.

    It is one job because a Snakemake job costs far more to start than a task takes.
    """
    output:
        "simulate.stamp",
    log:
        "logs/simulate.log",
    threads: workflow.cores
    params:
        python=STUDY.python,
    shell:
        "{params.python:q} -P -m mcarzf.pipeline.steps simulate {log}"


rule collect:
    """Gather the parts into one Zarr store a sweep."""
    input:
        rules.simulate.output,
    output:
        "collect.stamp",
    log:
        "logs/collect.log",
    threads: 1
    params:
        python=STUDY.python,
    shell:
        "{params.python:q} -P -m mcarzf.pipeline.steps collect {log}"
