for figure in STUDY.figures:

    rule:
        name:
            f"figure_{figure}"
        input:
            aggregate=AGGREGATE,
        output:
            png=report(
                FIGURES / f"fig{figure}.png",
                caption="../report/figure.rst",
                category="Figures",
                labels={"figure": figure},
            ),
            pdf=FIGURES / f"fig{figure}.pdf",
            csv=FIGURES / f"fig{figure}.csv",
            txt=report(
                FIGURES / f"fig{figure}.txt",
                category="Captions",
                labels={"figure": figure},
            ),
        log:
            RESULTS / "logs" / f"fig{figure}.log",
        benchmark:
            RESULTS / "logs" / f"fig{figure}.tsv"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing_time(20),
        params:
            entspec=ENTSPEC,
            figure=figure,
            caption=RECIPES[figure].caption,
            made_from=MADE_FROM,
            analysis=lambda wildcards: ANALYSIS,
            folder=subpath(output.png, parent=True),
        shell:
            "{params.entspec:q} figure {params.figure:q} {input.aggregate:q}"
            " --folder {params.folder:q} --analysis {params.analysis:q} > {log:q} 2>&1"


rule verdicts:
    input:
        aggregate=AGGREGATE,
    output:
        csv=FIGURES / "verdicts.csv",
        parts=FIGURES / "verdict_parts.csv",
        markdown=FIGURES / "verdicts.md",
        html=report(
            FIGURES / "verdicts.html",
            caption="../report/verdicts.rst",
            category="Verdicts",
            labels={"table": "The paper's claims"},
        ),
    log:
        RESULTS / "logs" / "verdicts.log",
    benchmark:
        RESULTS / "logs" / "verdicts.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing_time(20),
    params:
        entspec=ENTSPEC,
        made_from=MADE_FROM,
        analysis=lambda wildcards: ANALYSIS,
        folder=subpath(output.csv, parent=True),
    shell:
        "{params.entspec:q} verdicts {input.aggregate:q}"
        " --folder {params.folder:q} --analysis {params.analysis:q} > {log:q} 2>&1"
