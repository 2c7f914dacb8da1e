# Snakemake deletes a job's outputs before each attempt. So the output here is only a receipt:
# the shard and its checkpoint lie beside it, and a repeated job finds its work done.
rule solve:
    output:
        touch(RESULTS / "shards" / "{ensemble}" / "{first}-{end}.done"),
    log:
        RESULTS / "logs" / "{ensemble}" / "{first}-{end}.log",
    benchmark:
        RESULTS / "logs" / "{ensemble}" / "{first}-{end}.tsv"
    wildcard_constraints:
        first=r"\d+",
        end=r"\d+",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: 1 if STUDY.on_cluster else ranks(wildcards) * threads_each(wildcards)
    resources:
        **solve_resources(),
    params:
        arguments=lambda wildcards: shard_of(wildcards).arguments(),
    shell:
        "{resources.launch} solve {params.arguments:q} --threads={resources.threads_each}"
        " 2>&1 | tee {log:q} >&2"


rule gather:
    input:
        receipts=[shard.receipt for shard in SHARDS],
        redo=upkeep.redo_marks(STUDY),
    output:
        AGGREGATE,
    log:
        RESULTS / "logs" / "gather.log",
    benchmark:
        RESULTS / "logs" / "gather.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing_time(30),
    params:
        entspec=ENTSPEC,
        listing=upkeep.list_to_gather(STUDY),
    shell:
        "{params.entspec:q} gather --list {params.listing:q} --output {output:q} 2> {log:q}"
