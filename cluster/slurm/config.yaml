# Edit these three lines for your site.
default-resources:
  slurm_account: "my-account"
  slurm_partition: "compute"
config:
  - "launcher=srun --mpi=pmix --kill-on-bad-exit"
  # Nothing below needs editing.
  - "on_cluster=True"

executor: slurm
jobs: 100
keep-going: true
rerun-incomplete: true
retries: 3  # each with twice the wall time and 1.5 times the memory
latency-wait: 60
show-failed-logs: true
scheduler: greedy
slurm-status-command: squeue  # works without an accounting database
