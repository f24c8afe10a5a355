#!/bin/sh
# Copies the release binaries and their shell completions into a prefix such as ~/.local.
set -eu

prefix=$1
built=${CARGO_TARGET_DIR:-target}/release
share=$prefix/share
mkdir -p "$prefix/bin" "$share/bash-completion/completions" "$share/zsh/site-functions" \
    "$share/fish/vendor_completions.d"
for name in bunraku bunraku-studio; do
    # Renamed into place, so that a show that is running keeps its program.
    install -m 755 "$built/$name" "$prefix/bin/$name.new"
    mv -f "$prefix/bin/$name.new" "$prefix/bin/$name"
    "$built/$name" completions bash > "$share/bash-completion/completions/$name"
    "$built/$name" completions zsh > "$share/zsh/site-functions/_$name"
    "$built/$name" completions fish > "$share/fish/vendor_completions.d/$name.fish"
done
