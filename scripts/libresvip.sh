#!/bin/sh
# Prints a line of JSON for each score, as LibreSVIP reads it: the first tempo, and the first track's notes.
set -eu

folder=$(dirname "$0")/../target/libresvip
[ -d "$folder/libresvip" ] || python3 -m pip install --quiet --target "$folder" libresvip==2.9.2 >&2
PYTHONPATH=$folder python3 - "$@" <<'END'
import json
import re
import sys
import tempfile
from pathlib import Path

from libresvip.extension.manager import plugin_manager

for path in map(Path, sys.argv[1:]):
    with tempfile.TemporaryDirectory() as scratch:
        # It reads only a note's first tie, and so would sing "la" on the third of three tied notes.
        copy = Path(scratch, path.name)
        copy.write_bytes(re.sub(rb'<tie type="stop"/>\s*(?=<tie type="start"/>)', b"", path.read_bytes()))
        project = plugin_manager.plugins["svs"][path.suffix[1:]].load(copy, {})
    notes = [[it.start_pos, it.length, it.key_number, it.lyric] for it in project.track_list[0].note_list]
    print(json.dumps([project.song_tempo_list[0].bpm, notes]))
END
