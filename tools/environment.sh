# Sourced by the other tools. `prepare EXTRAS` makes .venv hold the project with those extras.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
venv=${DPACT_VENV:-$root/.venv}
export DPACT_GNURADIO_INSTALLER=$root/tools/install-gnuradio

find_python() {
    local name
    for name in ${DPACT_PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        if "$name" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    return 1
}

install_project() {
    local extras=$1 stamp=$2 wanted=$3 python
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return  # another process got here first
    echo "setting up $venv; this takes a minute or two, once"
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        if ! python=$(find_python); then
            "$root/tools/install-packages" python3 python3-venv || true
            python=$(find_python) || {
                echo "error: Python 3.11 or later with venv is needed; name one in DPACT_PYTHON"
                return 1
            }
        fi
        "$python" -m venv "$venv" || return 1
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$root${extras:+[$extras]}" || return 1
    echo "$wanted" | tee "$stamp" >"$venv/.installed-"
}

prepare() {
    local extras=${1:-} wanted stamp
    wanted="$root $(cksum <"$root/pyproject.toml")"
    stamp=$venv/.installed-$extras
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && [ -x "$venv/bin/python" ] && return
    mkdir -p "$venv"
    [ -x "$venv/bin/python" ] || rm -f "$venv"/.installed-*
    (
        if command -v flock >/dev/null && ! flock --wait 1800 9; then
            echo "error: another process has been setting up $venv for 30 minutes"
            exit 1
        fi
        install_project "$extras" "$stamp" "$wanted"
    ) 9>"$venv/.lock" >&2 </dev/null
}
