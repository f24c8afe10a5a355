#!/bin/sh
# Checks every library's public items against those of the first release.
set -eu
release=96af3a7
work=$PWD/target/semver
[ -x "$work/bin/cargo-semver-checks" ] ||
    CARGO_PROFILE_RELEASE_OPT_LEVEL=0 cargo install --locked --root "$work" cargo-semver-checks@0.51.0

rm -rf "$work/old" "$work/new"
mkdir -p "$work/old" "$work/new"
git archive "$release" | tar -x -C "$work/old"
git ls-files | tar -c -T - | tar -x -C "$work/new"

# Writes the JSON documentation of a tree's libraries to its folder `json`.
document() {
    tree=$1
    shift
    (cd "$work/$tree" && RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=$work/target \
        RUSTDOCFLAGS='-Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow' \
        cargo doc --quiet --lib --no-deps "$@")
    mkdir -p "$work/$tree/json"
    mv "$work/target/doc/"*.json "$work/$tree/json"
}

libraries='-p bunraku-formats -p bunraku-engine -p bunraku-nodes -p bunraku-controllers -p bunraku-tui'
for tree in old new; do
    document "$tree" $libraries --features bunraku-controllers/link
done

# The first release's own nodes, controllers, screen, commands and tests must build on today's engine.
rm -rf "$work/mixed"
cp -Rp "$work/old" "$work/mixed"
rm -r "$work/mixed/engine" "$work/mixed/formats"
cp -Rp "$work/new/engine" "$work/new/formats" "$work/mixed"
perl -pi -e 's/^(bunraku-nodes.path)/bunraku-node.path = "engine\/node"\n$1/' "$work/mixed/Cargo.toml"
(cd "$work/mixed" && CARGO_TARGET_DIR=$work/target cargo check --quiet --all-targets \
    -p bunraku -p bunraku-nodes -p bunraku-controllers -p bunraku-tui 2>"$work/mixed.log") ||
    { grep -A 20 '^error' "$work/mixed.log"; exit 1; }

# The checker does not follow a `pub use` into another crate, and would take all that the engine passes
# on from bunraku-node for missing. So it is shown an engine with that crate as one of its modules.
cd "$work/new/engine"
find src -name '*.rs' -exec perl -pi -e 's/\bbunraku_node::/crate::bunraku_node::/g' {} +
find node/src -name '*.rs' -exec perl -pi -e 's/(?<!\$)\bcrate::/crate::bunraku_node::/g; s/#\[cfg\(feature.*//' {} +
perl -pi -e 's/, table\};/};/' src/lib.rs
perl -pi -e 's/key_hz, table,/key_hz,/; s/^(    pub use crate::registry)/    pub use crate::table;\n$1/' src/compat.rs
printf '#[path = "../node/src/lib.rs"]\nmod bunraku_node;\n' >>src/lib.rs
perl -ni -e 'print unless /^bunraku-node/' Cargo.toml
document new -p bunraku-engine

for name in formats engine nodes controllers tui; do
    "$work/bin/cargo-semver-checks" semver-checks --release-type minor --color never \
        --baseline-rustdoc "$work/old/json/bunraku_$name.json" \
        --current-rustdoc "$work/new/json/bunraku_$name.json" 2>&1 || true
done >"$work/report"
cat "$work/report"
[ "$(grep -c 'Checked \[' "$work/report")" = 5 ]

# It takes a type alias for a missing struct, and counts type parameters that are always inferred.
# The build above uses all four as they were.
expected='node::Build::(attend|employ) takes 2 generic types|struct bunraku_engine::node::Figure(View)?,'
if sed -n '/^Failed in:/,/^$/p' "$work/report" | grep '^  [^ ]' | grep -Ev "$expected"; then
    echo 'Those are breaks.' >&2
    exit 1
fi
echo 'Nothing is broken.'
