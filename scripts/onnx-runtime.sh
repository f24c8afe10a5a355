#!/bin/sh
# Prints the path of ONNX Runtime's library, which it unpacks from the Python wheel into a folder.
set -eu

folder=$1
library() { find "$folder" -name 'libonnxruntime.*' 2>/dev/null | head -n 1; }
if [ -z "$(library)" ]; then
    python3 -m pip download --quiet --no-deps --only-binary :all: --dest "$folder" 'onnxruntime>=1.24' >&2
    python3 -m zipfile -e "$folder"/onnxruntime-*.whl "$folder"
fi
library
