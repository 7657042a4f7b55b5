#!/usr/bin/env bash
# Shows that the loom tests need every ordering in the thread driver. One at a time, each Release and Acquire
# becomes Relaxed and each fence is removed, and some test must then fail.
#
# The mutants live in a scratch package that holds the tests and the files that they include. It depends on the
# checkout for the rest, so a mutant costs one build of the test binary.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
threads=src/engine/threads
files=(ring.rs doorbell.rs port.rs)
site='fence\(Ordering::[A-Za-z]+\);|Ordering::(Release|Acquire|AcqRel|SeqCst)'

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
log=$scratch/log
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
# A backtrace may not fit on the small stacks of loom's threads.
export RUST_BACKTRACE=0

die() {
    cat "$log" >&2
    echo "weaken.sh: $1" >&2
    exit 1
}

make_package() {
    mkdir -p "$scratch/$threads"
    cp -R "$root/loom-tests" "$root/Cargo.lock" "$scratch"
    cp "$root/$threads"/*.rs "$scratch/$threads"
    # The lock file decides the versions. The profile is the crate's, so that built dependencies are reused.
    cat >"$scratch/Cargo.toml" <<TOML
[workspace]

[package]
name = "foresample-mutants"
edition = "2024"

[[test]]
name = "mutant"
path = "loom-tests/main.rs"

[dependencies]
crossbeam = { version = "*", default-features = false }
foresample = { path = '$root', default-features = false, features = ["internals"] }
loom = "*"

[profile.dev]
opt-level = 2
debug = false
TOML
}

# Builds the tests, and sets `binary`.
build() {
    binary=$(cargo test --manifest-path "$scratch/Cargo.toml" --test mutant --no-run \
        --message-format json-render-diagnostics 2>"$log" | sed -n 's/.*"executable":"\([^"]*\)".*/\1/p') ||
        die "$1 does not compile"
}

# Sets `failed` to the first test that fails, or to nothing. A crash is no evidence, so it ends the script.
run_tests() {
    local tests
    tests=$("$binary" --list 2>"$log" | sed -n 's/: test$//p')
    [[ $tests ]] || die "found no tests"
    for failed in $tests; do
        if ! "$binary" --exact "$failed" >"$log" 2>&1; then
            grep -q '^test result: FAILED' "$log" || die "$failed crashed"
            return
        fi
    done
    failed=
}

# Prints "file line nth text" for each ordering outside a comment, where it is the nth on its line.
list_sites() {
    for file in "${files[@]}"; do
        sed 's://.*::' "$root/$threads/$file" | { grep -noE "$site" || true; } |
            awk -F: -v file="$file" '{ print file, $1, ++seen[$1], substr($0, length($1) + 2) }'
    done
}

: >"$log"
sites=$(list_sites)
[[ $sites ]] || die "found no ordering to weaken in $threads"
make_package
build "the unchanged code"
run_tests
[[ -z $failed ]] || die "$failed fails on the unchanged code"

survivors=0
while read -r -u 3 file line nth text; do
    if [[ $text == fence* ]]; then
        weaker='' change="fence removed"
    else
        weaker=Ordering::Relaxed change="${text#Ordering::} to Relaxed"
    fi
    sed -E "${line}s/$site/$weaker/$nth" "$root/$threads/$file" >"$scratch/$threads/$file"
    build "$file:$line with $change"
    run_tests
    [[ $failed ]] || survivors=$((survivors + 1))
    printf '%-16s %-20s %s\n' "$file:$line" "$change" "${failed:+fails }${failed:-SURVIVES}"
    cp "$root/$threads/$file" "$scratch/$threads/$file"
done 3<<<"$sites"

if ((survivors > 0)); then
    echo "weaken.sh: $survivors survived: add a test that needs the ordering, or drop the ordering" >&2
    exit 1
fi
echo "Every mutant fails a test."
