#!/bin/sh
# Installs in each of the three ways, and plays the demo from each in an empty folder.
set -eu

checkout=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

make install PREFIX="$scratch/make"
make dist
mkdir "$scratch/archive"
# shellcheck disable=SC2012
tar -C "$scratch/archive" --strip-components 1 -xzf "$(ls -t dist/*.tar.gz | head -n 1)"
# In a folder of its own, or it would take up the page that was just embedded.
cargo install --locked --git "file://$checkout" --root "$scratch/git" \
    --target-dir "${CARGO_TARGET_DIR:-target}/from-git" bunraku

for way in make archive git; do
    mkdir "$scratch/empty-$way"
    cd "$scratch/empty-$way"
    "$scratch/$way/bin/bunraku" demo --host none </dev/null >/dev/null
    sox demo.wav -n stat 2>&1 | awk '/^Length/ { long = $3 > 60 } /^RMS +amp/ { loud = $3 > 0.03 } END { exit !(long && loud) }'
    # A checkout by cargo has no page.
    expected='the stage page is at'
    [ "$way" != git ] || expected='built without the stage page'
    "$scratch/$way/bin/bunraku" demo --host none --seconds 0 --stage 0 </dev/null 2>&1 | grep -q "$expected"
    echo "$way: the demo plays, and --stage says \"$expected\""
done
