#!/bin/sh
# Makes the password file from the environment, then runs the given command.
set -eu
umask 077
passwords=/mosquitto/data/passwords
: >"$passwords"
mosquitto_passwd -b "$passwords" twin "$MQTT_TWIN_PASSWORD"
mosquitto_passwd -b "$passwords" bridge "$MQTT_BRIDGE_PASSWORD"
mosquitto_passwd -b "$passwords" viewer "$MQTT_VIEWER_PASSWORD"
exec "$@"
