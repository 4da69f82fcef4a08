#!/bin/sh
# Makes the passwords, tokens and certificates that compose.yaml and kubernetes/ need.
# In a folder that it has made before, it adds only the files that are missing.
# Usage: make_secrets.sh FOLDER [more host names or IPv4 addresses for the certificates]
set -eu
folder=${1:?give a new folder, such as deploy/secrets}
shift
scripts=$(cd "$(dirname "$0")" && pwd)
[ -f "$folder/ca.key" ] || mkdir -m 700 "$folder"
cd "$folder"

for secret in database_password grafana_password; do
    [ -f $secret ] || openssl rand -hex 24 > $secret
done

token() {
    [ -f "$2" ] && return
    openssl rand -hex 24 > "$2"
    [ -s tokens ] && [ -n "$(tail -c 1 tokens)" ] && echo >> tokens  # an editor left the line open
    echo "$1 $(cat "$2")" >> tokens
}
token full full_token
token read-only read_only_token
token full link_token

if [ ! -f broker_logins ] || [ ! -f link_password ]; then
    touch broker_logins
    "$scripts/set_broker_login.sh" . palletwise-link > link_password
fi

hosts=IP:127.0.0.1
for name in localhost "$@"; do
    case $name in
        *[!0-9.]*) hosts="$hosts,DNS:$name" ;;
        *) hosts="$hosts,IP:$name" ;;
    esac
done
certificate() {
    file=$1
    shift
    [ -f "$file.crt" ] && return
    said=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
        -keyout "$file.key" -out "$file.crt" "$@" 2>&1) || { echo "$said" >&2; exit 1; }
}
server_certificate() {
    certificate "$1" -days 825 -subj "/CN=$2" -CA ca.crt -CAkey ca.key \
        -addext "subjectAltName=$hosts,$3" -addext basicConstraints=CA:FALSE
}
certificate ca -days 3650 -subj '/CN=Palletwise authority' -addext keyUsage=critical,keyCertSign
server_certificate tls palletwise DNS:racks,DNS:lanes,DNS:shuttle,DNS:design,DNS:web
# A key of its own, so that the broker cannot pass for lanes and get the link's token.
server_certificate broker broker DNS:broker

# Compose mounts files with their modes, for users of other ids. The folder keeps others out.
chmod 644 database_password grafana_password tokens tls.key tls.crt ca.crt \
    link_token link_password broker_logins broker.key broker.crt
echo "Give clients $folder/ca.crt, and full_token or read_only_token."
