"""A wet product in a steel tray in a thermostat: plate, core and surface in series, by implicit steps."""

import math
from types import MappingProxyType

from scipy.optimize import brentq

from simulators.plants import tray_films
from simulators.plants.air import VAPOUR_CONSTANT, relative_humidity, saturation_pressure
from simulators.plants.body import KELVIN
from simulators.plants.instruments import HYGROMETER, THERMOMETER, Actuator, Sensor
from simulators.plants.mismatch import Mismatch
from simulators.plants.simulation import Simulation, Values
from simulators.plants.spec import TraySpec
from simulators.plants.tray_products import fill
from simulators.plants.weather import Condition, Spells

AREA_M2 = tray_films.LENGTH_M * tray_films.WIDTH_M
PLATE_M = 0.001
THINNEST_M = 1e-6  # keeps the film coefficients finite in a tray that has run dry
LOSS_KW_K = 0.002


class Tray(Simulation):
    ACTUATORS = MappingProxyType(
        {
            "air_temperature": Actuator(60, 20, 100, lag_s=60, noise=THERMOMETER.noise),
            "air_speed": Actuator(1, 0, 5, lag_s=30, noise=0.01),
        }
    )
    SENSORS = MappingProxyType({"air_humidity": HYGROMETER, "plate_temperature": Sensor(0.1), "mass": Sensor(5e-5)})
    CONDITIONS = MappingProxyType(
        {"ambient_vapour_pressure": Condition(Spells(1500.0, 1250, 1750, every_s=7200, ramp_s=3600), 0, 50_000)}
    )
    DISTURBANCES = MappingProxyType({"humid-air": {"ambient_vapour_pressure": 1000}})
    LONGEST_STEP_S = 10.0

    def __init__(self, spec: TraySpec, setpoints: Values) -> None:
        super().__init__(spec, setpoints)
        true = Mismatch(spec)
        self.filling = fill(spec.product, true)
        self.above, self.below = true.off("heat_transfer", 1), true.off("bottom_heat_transfer", 1)
        self.plate_capacity = PLATE_M * 7900 * true.off("plate_heat_capacity", 500)
        self.plate_conductance = true.off("plate_conductivity", 16) / PLATE_M
        self._water, self._evaporation = self.filling.water, 0.0
        self._plate = self._bottom = self._core = self._surface = 20.0

    def truth(self) -> dict[str, float]:
        dry_mass, actual = self.filling.dry_mass, self._actual
        return {
            "core_temperature": self._core,
            "surface_temperature": self._surface,
            "plate_temperature": self._plate,
            "max_temperature": max(self._bottom, self._core, self._surface),
            "moisture": self._water / dry_mass if dry_mass else math.nan,
            "mass": (self._water + dry_mass) * AREA_M2,
            "depth": self.filling.depth(self._water),
            "evaporation_rate": self._evaporation * 3600,
            "power": LOSS_KW_K * (actual["air_temperature"] - 20) * (1 + actual["air_speed"]),
        }

    def _evolve(self, seconds: float, actual: Values) -> None:
        air, speed, water = actual["air_temperature"], actual["air_speed"], self._water
        top, transfer = (self.above * value for value in tray_films.above(air, self._surface, speed))
        under = self.below * tray_films.below(air, self._plate, speed)
        lower, upper = self._within(self._bottom), self._within(self._surface)
        vapour = min(self._outside["ambient_vapour_pressure"], saturation_pressure(air))
        latent = 2.501e6 - 2361 * self._surface

        # Fold plate and core into one source behind the surface: each is a conductance and the temperature it pulls to.
        through = _series(self.plate_conductance, lower)
        plate, plate_pull = _parallel(self.plate_capacity / seconds, self._plate, under, air)
        stored = self.filling.capacity(water) / seconds
        core, core_pull = _parallel(stored, self._core, _series(plate, through), plate_pull)
        surface, surface_pull = _parallel(top, air, _series(core, upper), core_pull)

        def excess(flux: float) -> float:
            """By how much the evaporation that would follow from this flux exceeds it."""
            temperature = max(surface_pull - latent * flux / surface, -40)
            activity = self.filling.water_activity(temperature, water - flux * seconds)
            driving: float = activity * saturation_pressure(temperature) - vapour
            return transfer * driving / (VAPOUR_CONSTANT * (temperature + KELVIN)) - flux

        flux = min(excess(0), water / seconds)  # the root lies between 0 and this, unless the tray runs dry
        if flux * excess(flux) < 0:
            flux = brentq(excess, 0, flux, xtol=1e-13)
        self._evaporation, self._water = flux, max(water - flux * seconds, 0.0)
        self._surface = surface_pull - latent * flux / surface
        _, self._core = _parallel(core, core_pull, upper, self._surface)
        _, self._plate = _parallel(plate, plate_pull, through, self._core)
        _, self._bottom = _parallel(self.plate_conductance, self._plate, lower, self._core)

    def _within(self, face: float) -> float:
        length = max(self.filling.depth(self._water), THINNEST_M) / 2
        convection = 0 if self.filling.solids else tray_films.within_water(self._core, face, length)
        return max(self.filling.conductivity / length, convection)

    def _measured(self) -> dict[str, float]:
        humidity = relative_humidity(self._actual["air_temperature"], self._outside["ambient_vapour_pressure"])
        mass = (self._water + self.filling.dry_mass) * AREA_M2
        return {"air_humidity": humidity, "plate_temperature": self._plate, "mass": mass}


def _series(first: float, second: float) -> float:
    return first * second / (first + second)


def _parallel(first: float, first_pull: float, second: float, second_pull: float) -> tuple[float, float]:
    return first + second, (first * first_pull + second * second_pull) / (first + second)
