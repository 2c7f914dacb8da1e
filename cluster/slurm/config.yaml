# Edit these two lines for your site. Without a line, jobs get your default.
default-resources:
  slurm_account: "my-account"
  slurm_partition: "compute"
config:
  # The launcher is chosen to suit your MPI. To name one:
  # - "launcher=srun --mpi=pmi2 --kill-on-bad-exit"
  # Nothing below needs editing.
  - "on_cluster=True"

executor: slurm
jobs: 100
keep-going: true
rerun-incomplete: true
retries: 3  # each with twice the wall time and 1.5 times the memory, up to the partition's limits
latency-wait: 60
show-failed-logs: true
scheduler: greedy
slurm-status-command: squeue  # works without an accounting database
