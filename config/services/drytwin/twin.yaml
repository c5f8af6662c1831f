# The twin and the emulator of docker-compose.yml.
extends: soy-micronizer
mqtt: {host: mosquitto, port: 1883, username: twin, password: {env: MQTT_TWIN_PASSWORD}}
screen: {host: 0.0.0.0, port: 8050, accounts: /data/accounts.json}
record: {days: 30, size_mb: 4000}
