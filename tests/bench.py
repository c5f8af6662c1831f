"""A twin and a simulated plant, tick by tick and without sockets."""

from drivers.fieldbus.snapshot import DeviceHealth
from drivers.reading import Reading
from drytwin.plantfile import load_plant
from drytwin.tick import Twin

START = 1_800_000_000.0


class Bench:
    """`shown` replaces what sensors read, and `health` what devices report. `deaf` setpoints ignore writes."""

    def __init__(self, name="soy-micronizer", seed=None, overrides=None, **twin_options):
        self.plant = load_plant(name).changed(overrides or {})
        self.twin = Twin(self.plant, **twin_options)
        self.operator = self.twin.operator
        self.held = self.plant.local_setpoints()
        self.product = self.plant.simulated(self.plant.simulation_settings(seed), self.held)
        self.shown, self.health, self.deaf = {}, {}, set()
        self.epoch, self.state, self.events, self.orders = START, None, [], []

    def run(self, ticks):
        period = self.plant.period_s
        for _ in range(ticks):
            self.epoch += period
            devices = dict.fromkeys(self.plant.devices, DeviceHealth(True, True, None, 0.001)) | self.health
            signals = self._readings(self.product.sensors() | self.shown, self.plant.signals, devices)
            tick = self.twin.tick(
                self.epoch, period, signals, self._readings(self.held, self.plant.actuators, devices), devices
            )
            for order in tick.orders:
                self.held |= {} if order.name in self.deaf else {order.name: order.value}
                self.twin.confirm(order, True, self.held[order.name])
            self.state, self.events, self.orders = tick.state, self.events + tick.events, self.orders + tick.orders
            self.product.advance(period, self.held)
        return self.state

    def estimate(self, name):
        found = self.state["estimates"][name]
        return found["value"], found["sd"]

    def alarms(self):
        return {alarm["id"]: alarm for alarm in self.state["alarms"] if alarm["active"]}

    def _readings(self, values, points, devices):
        return {
            name: Reading(value, self.epoch)
            if devices[point.device].connected
            else Reading(float("nan"), self.epoch, "no connection")
            for name, value in values.items()
            if (point := points.get(name)) and point.device
        }
