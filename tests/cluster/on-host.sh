#!/bin/bash
# What ssh is to a real cluster: on-host.sh [OPTIONS] HOST COMMAND runs a shell command on a test host.
# That is a network namespace with its own name, hosts file and shared memory. Only the first sees PRIVATE.
while [[ $1 == -* ]]; do shift; done
export HOST=$1
shift
exec ip netns exec "$HOST" unshare --uts --ipc bash -ec '
    hostname "$HOST"
    mount --bind "$HOSTS_FILE" /etc/hosts
    mount -t tmpfs none /dev/shm
    [[ $HOST == "$FIRST_HOST" ]] || mount -t tmpfs none "$PRIVATE"
    eval "$*"' bash "$@"
