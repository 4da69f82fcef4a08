#!/bin/sh
# Gives a vehicle a new password for the broker, and prints it. An earlier one no longer counts.
# Usage: set_broker_login.sh FOLDER SERIAL_NUMBER
set -eu
logins=${1:?give the folder of the secrets, such as deploy/secrets}/broker_logins
user=${2:?give the serial number of the vehicle}
[ -f "$logins" ] || { echo "There is no $logins. Run make_secrets.sh first." >&2; exit 1; }
case $user in *[!A-Za-z0-9_.-]*)
    echo "A login may have only letters, digits and the signs _ . -" >&2
    exit 1
esac

# The form of `mosquitto_passwd -H sha512`. A quick hash is enough for so long a random password.
password=$(openssl rand -hex 24)
salt=$(openssl rand -hex 6)
hash=$(printf %s "$password$salt" | openssl dgst -sha512 -binary | openssl base64 -A)
line="$user:\$6\$$(printf %s "$salt" | openssl base64 -A)\$$hash"

# Written in place, as a running container would not see a file that replaces this one.
all=$(awk -v start="$user:" 'index($0, start) != 1' "$logins" && echo "$line")
printf '%s\n' "$all" > "$logins"
echo "$password"
