# This machine. Pass `--cores N` to use fewer cores.
cores: all
keep-going: true
rerun-incomplete: true
retries: 1
show-failed-logs: true
scheduler: greedy
quiet: [rules, host, reason]
