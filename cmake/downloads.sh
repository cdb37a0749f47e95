# shellcheck shell=bash
# Sourced by the project's scripts, from the project's root: downloads from npm and PyPI. Each file
# must have the SHA-256 sum that cmake/downloads.sha256 lists for it.

# shellcheck source=cmake/packages.sh
source cmake/packages.sh

# Makes the virtual environment build/python, which has a pip of its own.
make_python_environment() {
  [[ ! -x build/python/bin/pip ]] || return 0
  install_missing_packages python3 python3-venv ca-certificates
  /usr/bin/python3 -m venv build/python
}

# download npm|wheel|source PACKAGE VERSION. Sets `downloaded` to the file, which lies in the
# directory `scratch`. That is emptied by the next download, and removed when the script ends.
download() {
  echo "Fetching $2 $3" >&2
  scratch=build/download.$$
  trap 'rm -rf "$scratch"' EXIT
  rm -rf "$scratch"
  mkdir -p "$scratch"
  if [[ $1 == npm ]]; then
    command -v npm >/dev/null || install_missing_packages npm ca-certificates
    npm pack --loglevel=error --ignore-scripts --pack-destination="$scratch" "$2@$3" >/dev/null
  else
    make_python_environment
    local kind=--only-binary
    [[ $1 == wheel ]] || kind=--no-binary
    build/python/bin/pip download --quiet --disable-pip-version-check --no-deps --dest "$scratch" \
      --requirement <(pinned_requirement "$2" "$3") "$kind" "$2"
  fi
  downloaded=$(echo "$scratch"/*)
  if ! grep -qxF "$(cd "$scratch" && sha256sum -- *)" cmake/downloads.sha256; then
    echo "${downloaded##*/} does not have the sum that cmake/downloads.sha256 lists." >&2
    return 1
  fi
}

# With the sums, so that pip checks a source archive before it runs anything in it.
pinned_requirement() {
  echo "$1==$2" "$(awk -v name="${1//-/_}-$2" \
    'index($2, name) == 1 { printf "--hash=sha256:%s ", $1 }' cmake/downloads.sha256)"
}

# unpack_wheel PATTERN TARGET: moves the one file of the downloaded wheel that matches to TARGET.
unpack_wheel() {
  build/python/bin/python -m zipfile --extract "$downloaded" "$scratch/wheel"
  mkdir -p "$(dirname "$2")"
  mv "$(find "$scratch/wheel" -type f -name "$1")" "$2"
}
