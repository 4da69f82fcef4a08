#!/bin/sh
# Runs each kind of work once, so that its kernels are compiled and in the cache.
set -eu
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
palletwise demo
palletwise example lanes-site lanes-site
palletwise design replay lanes-site --vehicles 4
palletwise example block-verification block
palletwise design simulate block/study.toml
