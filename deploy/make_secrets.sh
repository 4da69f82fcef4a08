#!/bin/sh
# Makes the passwords, tokens and certificate that compose.yaml and kubernetes/ need.
# Usage: make_secrets.sh FOLDER [more host names for the certificate]
set -eu
folder=${1:?give a new folder, such as deploy/secrets}
shift
mkdir -m 700 "$folder"
cd "$folder"

for secret in database_password grafana_password full_token read_only_token; do
    openssl rand -hex 24 > "$secret"
done
printf 'full %s\nread-only %s\n' "$(cat full_token)" "$(cat read_only_token)" > tokens

names=IP:127.0.0.1
for name in localhost racks lanes shuttle design "$@"; do
    names="$names,DNS:$name"
done
certificate() {
    said=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "$@" 2>&1) ||
        { echo "$said" >&2; exit 1; }
}
certificate -days 3650 -subj '/CN=Palletwise authority' -keyout ca.key -out ca.crt
certificate -days 825 -subj /CN=palletwise -keyout tls.key -out tls.crt -CA ca.crt -CAkey ca.key \
    -addext "subjectAltName=$names" -addext basicConstraints=CA:FALSE

# Compose mounts files with their modes, for users of other ids. The folder keeps others out.
chmod 644 database_password grafana_password tokens tls.key tls.crt
echo "Give clients $folder/ca.crt, and full_token or read_only_token."
