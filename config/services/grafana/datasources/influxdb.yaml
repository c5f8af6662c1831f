# InfluxQL, so that the dashboard also serves InfluxDB 1.x and 3.
apiVersion: 1
datasources:
  - name: drytwin
    uid: drytwin
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData: {dbName: drytwin, httpMode: POST, httpHeaderName1: Authorization, timeInterval: 1s}
    secureJsonData: {httpHeaderValue1: Token $INFLUX_TOKEN}
