#!/bin/sh
# Packs the release binaries, the manual and the patches into dist/, for this kind of computer.
set -eu

version=$("${CARGO_TARGET_DIR:-target}/release/bunraku" --version | cut -d ' ' -f 2)
name=bunraku-$version-$(rustc -vV | sed -n 's/^host: //p')
rm -rf "dist/$name"
sh scripts/install.sh "dist/$name"
cp -R README.md NOTICE LICENSE-APACHE LICENSE-MIT docs patches "dist/$name"
tar -C dist -czf "dist/$name.new" "$name"
mv -f "dist/$name.new" "dist/$name.tar.gz"
rm -r "dist/$name"
echo "Wrote dist/$name.tar.gz"
