# The outputs marked `report` are copies for `snakemake --report`.


rule summarise:
    """Write summary.csv and gains.csv."""
    input:
        rules.collect.output,
    output:
        "summarise.stamp",
        report("summary.csv", "../report/result.rst", category="Tables"),
        report("gains.csv", "../report/result.rst", category="Tables"),
    log:
        "logs/summarise.log",
    threads: 1
    params:
        python=STUDY.python,
    shell:
        "{params.python:q} -P -m mcarzf.pipeline.steps summarise {log}"


rule figures:
    """Draw every figure as PDF and PNG."""
    input:
        rules.collect.output,
    output:
        "figures.stamp",
        [
            report(f"figure-{number}.png", "../report/result.rst", category="Figures", labels={"figure": name})
            for number, name in enumerate(STUDY.figures)
        ],
    log:
        "logs/figures.log",
    threads: 1
    params:
        python=STUDY.python,
    shell:
        "{params.python:q} -P -m mcarzf.pipeline.steps figures {log}"


rule report:
    """Write report.html."""
    input:
        rules.summarise.output,
        rules.figures.output,
    output:
        "report.stamp",
    log:
        "logs/report.log",
    threads: 1
    params:
        python=STUDY.python,
    shell:
        "{params.python:q} -P -m mcarzf.pipeline.steps report {log}"
