#!/usr/bin/env bash
# Runs a command beside a throw-away Slurm of one node. Needs root and the Debian packages
# slurmctld, slurmd, slurm-client, munge and iproute2:
#
#     bash tests/execution/single-node-slurm.sh pytest tests/execution/test_real_slurm.py
#
# Everything runs in a new network namespace, whose only interface is loopback.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare --net bash "$0" --inside "$@"
fi
shift
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, Slurm resolves no IPv4 address

home=$(mktemp -d)
chmod 755 "$home"
mkdir "$home/state" "$home/spool"
daemons=()
finish() {
    scancel --partition=test || true
    kill "${daemons[@]}" || true
    wait
    rm -rf "$home"
}
trap finish EXIT

export SLURM_CONF=$home/slurm.conf FE_PIPELINE_TEST_SLURM=1
node=$(hostname -s)
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
KillWait=5
MessageTimeout=5
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=$node Default=YES State=UP
CONF

until_true() {
    for _ in $(seq 100); do
        if eval "$1" 2>/dev/null; then return; fi
        sleep 0.2
    done
    tail -n 20 "$home"/*.log >&2
    return 1
}

mungekey --create --keyfile="$home/munge.key"
munged --foreground --key-file="$home/munge.key" --socket="$home/munge.socket" \
    --pid-file="$home/munged.pid" --seed-file="$home/munged.seed" >"$home/munged.log" 2>&1 &
daemons+=($!)
until_true '[[ -S $home/munge.socket ]]'
slurmctld -D >"$home/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N "$node" >"$home/slurmd.log" 2>&1 &
daemons+=($!)
until_true '[[ $(sinfo --noheader --format=%T) == idle ]]'

"$@"
