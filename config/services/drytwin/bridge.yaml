# The bridge of docker-compose.yml. With --all it uses only the two sections below.
extends: soy-micronizer
mqtt: {host: mosquitto, port: 1883, username: bridge, password: {env: MQTT_BRIDGE_PASSWORD}}
influxdb: {url: "http://influxdb:8086", org: drytwin, bucket: drytwin, token: {env: INFLUX_TOKEN}}
