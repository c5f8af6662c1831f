"""How each simulated machine is tried, and the PI loop that it would have without a twin."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controllers.pi import Stage, Tuning

HOUR = 3600


@dataclass(frozen=True)
class Loop:
    """PI holds `sensor` at `offset` above the target of the estimate `serves` or, if it has none, its upper limit."""

    sensor: str
    serves: str
    offset: float
    tuning: Tuning
    routes: tuple[tuple[Stage, ...], ...]  # the split ranges among which the search chooses
    offset_step: float  # of the search
    flat_out: tuple[str, ...] = ()  # actuators that run at their most, since that speeds a batch
    capped: str | None = None  # an actuator that stays under the product's highest temperature


@dataclass(frozen=True)
class Rig:
    duration_s: float  # for a batch, about what it takes
    settling_s: float  # before which nothing is scored
    disturbances: Mapping[str, float]  # each comes once, and lasts for this share of the run
    loop: Loop
    trim: Stage = field(default_factory=dict)  # with which a recipe is brought on target


_ZONES = [{f"emitter_power_{zone}": 1 for zone in zones} for zones in ("123", "23", "3", "12", "1")]
_ALL, _LAST_TWO, _LAST, _FIRST_TWO, _FIRST = _ZONES
_BELT, _AIR = {"belt_speed": -1}, {"air_temperature": 1}
_STEAM, _STAY = {"steam_temperature": -1}, {"residence_time": -1}

# Loops are tuned with `python benchmarks/control.py --tune`, which docs/planner.md describes.
RIGS = {
    "micronizer": Rig(
        2100,
        300,
        {"wetter-feed": 0.25, "colder-feed": 0.25, "failed-lamp": 1.0},
        Loop(
            "surface_temperature_3",
            "core_temperature",
            -0.5,
            Tuning(0.04, 169.7, 0.3333, (_ALL, _BELT)),
            ((_ALL, _BELT), (_LAST_TWO, _FIRST, _BELT), (_LAST, _FIRST_TWO, _BELT), (_BELT, _ALL)),
            0.5,
        ),
        trim=_ALL,
    ),
    "drum": Rig(
        10 * HOUR,
        2 * HOUR,
        {"wetter-feed": 0.25, "colder-feed": 0.25},
        Loop(
            "moisture",
            "moisture",
            0.0,
            Tuning(640, 500, 30, (_STAY | _STEAM,)),
            ((_STAY, _STEAM), (_STEAM, _STAY), (_STAY | _STEAM,)),
            0.0005,
            capped="steam_temperature",
        ),
        trim=_STAY,
    ),
    "walnut-bed": Rig(
        24 * HOUR,
        0,
        {"humid-air": 0.2, "weak-fan": 0.1},
        Loop(
            "shell_temperature",
            "max_temperature",
            -7.0,
            Tuning(7.815e-5, 2000, 30, (_AIR,)),  # all but off: a pyrometer on top cannot guard the kernels below
            ((_AIR,),),
            1.0,
            ("air_speed", "vibration"),
        ),
    ),
    "tray": Rig(
        2.5 * HOUR,
        0,
        {"humid-air": 0.3},
        Loop(
            "plate_temperature", "max_temperature", -2.0, Tuning(0.1, 300, 10, (_AIR,)), ((_AIR,),), 1.0, ("air_speed",)
        ),
    ),
    "pallet": Rig(
        120 * HOUR,
        0,
        {"door-open": 0.1},
        Loop("surface_temperature", "max_temperature", -5.0, Tuning(0.02, 20000, 600, (_AIR,)), ((_AIR,),), 1.0),
    ),
}
