# Sourced by the other scripts: installs the Debian packages that are missing.

PYTHON=/usr/bin/python3 # the one that Debian's QGIS uses, whatever comes first on PATH
RUNTIME_PACKAGES="qgis python3-qgis python3-gdal gdal-bin python3-scipy python3-pywt libopenblas0"

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    local missing=() package
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    echo "Installing ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Makes .venv, which sees the system's numpy, GDAL and QGIS, and installs a requirements file into it.
prepare_venv() {
    local version
    version=$("$PYTHON" -V)
    if [ "$(.venv/bin/python -V 2>/dev/null)" != "$version" ] || ! .venv/bin/python -m pip -V >/dev/null 2>&1; then
        "$PYTHON" -m venv --clear --system-site-packages .venv
    fi
    # A second numpy would not match the one that GDAL and scipy were built for.
    "$PYTHON" -c 'import numpy; print("numpy==" + numpy.__version__)' >.venv/constraints.txt
    .venv/bin/python -m pip install --quiet --disable-pip-version-check -c .venv/constraints.txt -r "$1"
}
