# shellcheck shell=bash disable=SC2034
# Sourced by the project's scripts: what each build needs, and how to run one.

project_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck source=cmake/packages.sh
source "$project_root/cmake/packages.sh"

core_packages=(g++ cmake ninja-build libabsl-dev liburing-dev libxxhash-dev nlohmann-json3-dev)
http_packages=(pkg-config ca-certificates libcurl4-openssl-dev libssl-dev zlib1g-dev)
httplib_packages=(libcpp-httplib-dev libbrotli-dev)
grpc_packages=(libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc)
adapter_packages=("${http_packages[@]}" "${httplib_packages[@]}" "${grpc_packages[@]}" libcli11-dev)
origin_packages=(nginx-light libnginx-mod-http-echo python3 curl)
test_packages=("${origin_packages[@]}" libgtest-dev openssl liblzma-dev xz-utils)
sanitizer_packages=(clang-19 libclang-rt-19-dev llvm-19) # the last one names the lines in a report
bench_packages=(libbenchmark-dev librocksdb-dev libleveldb-dev libgtest-dev liblzma-dev fio
  python3-matplotlib "${origin_packages[@]}")

# fetch_real_hosts EXTENSION...: the S3 server, Arrow, and DuckDB with those extensions.
fetch_real_hosts() {
  "$project_root/cmake/fetch-duckdb" "$@"
  "$project_root/cmake/fetch-arrow"
  "$project_root/cmake/fetch-s3-server"
}

# build_preset PRESET [TARGET...]. Set CMAKE_ARGS for more configure options.
build_preset() {
  local preset=$1 extra
  shift
  read -ra extra <<<"${CMAKE_ARGS:-}"
  echo "Building the $preset preset" >&2
  # DuckDB is looked for again, in case DuckDB_ROOT has changed.
  cmake -S "$project_root" --preset "$preset" -U 'DuckDB_INCLUDE_DIR' -U 'DuckDB_LIBRARY' \
    --log-level=WARNING "${extra[@]}" >/dev/null
  cmake --build "$project_root/build/$preset" --parallel "$(nproc)" --target "${@:-all}" >&2
}
