#!/bin/sh
# Builds the stage page into stage/dist, if it is out of date. build.rs embeds it from there.
set -eu
cd "$(dirname "$0")/../stage"

changed=$(find src index.html package-lock.json vite.config.js -newer dist/index.html 2>&1 || true)
if [ -z "$changed" ] && [ -d node_modules ]; then exit 0; fi

if ! command -v npm >/dev/null ||
    ! node -e 'const [a, b] = process.versions.node.split("."); process.exit(a * 100 + +b < 1818 ? 1 : 0)'; then
    echo 'The stage page needs Node.js 18.18 or later, with npm.' >&2
    exit 1
fi
if [ -n "$(find package-lock.json -newer node_modules/.package-lock.json 2>&1 || true)" ]; then
    npm ci --ignore-scripts --no-audit --no-fund --loglevel error
fi
npm run --silent build -- --logLevel warn
