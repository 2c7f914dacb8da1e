#!/usr/bin/env bash
# Runs a command beside a real SLURM of two nodes, then stops what it started.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
((EUID == 0)) || exec sudo "$0" "$@"
source "$here/../../envs/debian.sh"

# Snakemake drops SLURM_CONF inside jobs, so the config must lie at SLURM's default place.
conf=/etc/slurm/slurm.conf
if { [[ -e $conf ]] && ! grep -q '^# entspec test cluster' $conf; } || [[ -n ${SLURM_CONF:-} ]] ||
    grep -qsxE 'slurmctld|slurmd|sackd' /proc/[0-9]*/comm ||
    { command -v sbatch >/dev/null && ! dpkg -S "$(command -v sbatch)" >/dev/null 2>&1; }; then
    echo "This machine has a SLURM of its own. It is left alone, and no test was run." >&2
    exit 1
fi
apt_install slurm-wlm munge libpmix-dev  # `srun --mpi=pmix` loads libpmix.so

state=$(mktemp -d)
daemons=()
stop() {
    status=$?
    if ((${#daemons[@]} == 4)); then
        timeout 20 scancel --user=root || true
        for _ in {1..30}; do [[ $(timeout 5 squeue --noheader) ]] && sleep 0.5 || break; done
    fi
    ((status == 0)) || tail -n 15 "$state"/*.log >&2
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$state" $conf
}
trap stop EXIT
trap 'exit 130' INT TERM

chmod 755 "$state"
mkdir -p "$state/controller" "$state/large" "$state/small" /etc/slurm
sed "s|@HOST@|$(hostname -s)|g; s|@STATE@|$state|g; s|@FIRST@|$((RANDOM * 1000 + 1))|" \
    "$here/slurm.conf" >$conf
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")

munged --foreground --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed" &>"$state/munged.log" &
daemons+=($!)
for _ in {1..50}; do [[ -S $state/munge.socket ]] && break || sleep 0.1; done
slurmctld -D &>"$state/slurmctld.log" &
daemons+=($!)
for node in large small; do
    slurmd -D -N $node &>"$state/$node.log" &
    daemons+=($!)
done
export OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_oob_tcp_if_include=lo
export UCX_NET_DEVICES=lo FI_TCP_IFACE=lo FI_SOCKETS_IFACE=lo HYDRA_IFACE=lo

for _ in {1..60}; do
    if [[ $(sinfo --noheader --partition test --format %t 2>/dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "The test cluster did not come up." >&2
exit 1
