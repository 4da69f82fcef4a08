#!/bin/sh
# Runs each kind of work once, so that its kernels are compiled and in the cache.
set -eu
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
for example in lanes-site racks-design; do
    palletwise example "$example" "$example"
done

palletwise lanes replay lanes-site --vehicles 4
palletwise design replay lanes-site --vehicles 4
palletwise design racks racks-design/study.toml

printf 'channel,position,sku\n1,1,A\n1,2,B\n' > stock.csv
printf 'sku,period,pallets\nB,1,1\n' > demand.csv
palletwise shuttle plan stock.csv demand.csv --channels 2 --depth 2
