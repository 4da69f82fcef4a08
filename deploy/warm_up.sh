#!/bin/sh
# Runs each kind of work once, so that its kernels are compiled and in the cache.
set -eu
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
palletwise demo
palletwise example lanes-site lanes-site
palletwise design replay lanes-site --vehicles 4
palletwise example lanes-traffic lanes-traffic
palletwise design replay lanes-traffic --vehicles 6 --separation-m 1.3
palletwise lanes replay lanes-traffic --vehicles 6 --separation-m 1.3
palletwise example block-verification block
palletwise design simulate block/study.toml
