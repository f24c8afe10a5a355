#!/bin/sh
# Renders every patch in patches/ with two builds of bunraku, and names those whose bits differ.
set -eu

[ $# = 2 ] || { echo "usage: $0 OLD-BUNRAKU NEW-BUNRAKU" >&2 && exit 2; }
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
# A chord and a bend, for the patches that wait for a keyboard.
printf 'MThd\0\0\0\6\0\0\0\1\0\140MTrk\0\0\0\30\0\220\74\144\0\220\103\144\140\340\0\140\140\200\74\0\0\200\103\0\0\377\57\0' >"$work/keys.mid"
patches=0 different=0
for patch in $(grep -rlE '^(Patch|SetList)\(' "$(dirname "$0")/../patches" | sort); do
    "$1" render "$patch" --seconds 20 --midi "$work/keys.mid" -o "$work/old.wav" >/dev/null 2>&1
    "$2" render "$patch" --seconds 20 --midi "$work/keys.mid" -o "$work/new.wav" >/dev/null 2>&1
    patches=$((patches + 1))
    cmp -s "$work/old.wav" "$work/new.wav" || { echo "$patch differs" && different=$((different + 1)); }
done
echo "$different of $patches patches differ."
[ "$patches" != 0 ] && [ "$different" = 0 ]
