# Sourced by the scripts: makes .venv, and runs commands away from the network.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
# Set by the ROS wheels of another environment, this would hide the libraries of ours.
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE

# prepare_venv [EXTRA...]: installs the checkout, unless it is there and setup.py is unchanged.
prepare_venv() {
    local python=${PYTHON:-python3} source=wheels extras=("$@") options=() extra missing=()
    if [ -n "${ROS_DISTRO:-}" ] && "$python" -c "import rclpy" 2>/dev/null; then
        source=$ROS_DISTRO
        options=(--system-site-packages)
    else
        extras+=(ros)
    fi
    if [ -f "$venv/.ros" ] && [ "$(cat "$venv/.ros")" != "$source" ]; then
        echo "$venv has ROS from $(cat "$venv/.ros"), and this shell from $source." >&2
        echo "The two must not be mixed: remove that folder, or use the other shell." >&2
        exit 2
    fi
    if [ ! -x "$venv/bin/pip" ]; then
        if ! "$python" -c "import sys; sys.exit(sys.version_info < (3, 10))"; then
            echo "This needs Python 3.10 or later: set PYTHON to one." >&2
            exit 2
        fi
        echo "Creating $venv" >&2
        "$python" -m venv "${options[@]}" "$venv"
    fi
    # colcon would otherwise take folders in there for packages.
    touch "$venv/COLCON_IGNORE"
    echo "$source" >"$venv/.ros"
    for extra in base "${extras[@]}"; do
        cmp -s "$root/setup.py" "$venv/.installed-$extra" || missing+=("$extra")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing mrplan_ros and what it needs; the first time takes a few minutes" >&2
    local list
    list=$(IFS=,; echo "${extras[*]}")
    (cd "$root" && "$venv/bin/python" -m pip install --prefer-binary --disable-pip-version-check \
        --editable ".${list:+[$list]}") |
        sed -nuE 's/^(Collecting [^ ]+|Installing collected packages).*/  \1/p' >&2
    for extra in "${missing[@]}"; do
        cp "$root/setup.py" "$venv/.installed-$extra"
    done
}

keep_dds_on_host() {
    export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
    unset ROS_DOMAIN_ID ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
}

# isolated COMMAND...: becomes the command, in a network namespace with nothing but loopback
# where that is permitted, and otherwise with DDS discovery limited to this host.
isolated() {
    keep_dds_on_host
    local flags up=("$venv/bin/python" -I -S "$root/scripts/loopback.py")
    for flags in --net "--net --map-root-user"; do
        # shellcheck disable=SC2086
        if unshare $flags "${up[@]}" true 2>/dev/null; then
            exec unshare $flags "${up[@]}" "$@"
        fi
    done
    exec "$@"
}
