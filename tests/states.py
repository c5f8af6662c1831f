"""Ticks and events of a realistic size, for tests of the record and what follows it."""

import math
from datetime import UTC, datetime

START = 1_700_000_000.0
SETPOINTS = ["emitter_power_1", "emitter_power_2", "emitter_power_3", "belt_speed", "air_temperature"]


def core(sequence):
    return 150 + 5 * math.sin(sequence / 37)


def state(sequence, epoch=None, plant="line", **changes):
    epoch = START + sequence if epoch is None else epoch

    def wander(number):
        return {"value": 100 + math.sin(sequence / 11 + number), "sd": 1 + math.cos(sequence / 13 + number) / 3}

    def sensor(number):
        return {"value": round(120 + 9 * math.sin(sequence * number), 1), "quality": "good"}

    return {
        "plant": plant,
        "sequence": sequence,
        "time": datetime.fromtimestamp(epoch, UTC).isoformat(),
        "epoch": epoch,
        "step_s": 1.0,
        "fresh": False,
        "readings": {
            **{name: {"value": 60.0, "quality": "good"} for name in SETPOINTS},
            **{f"surface_temperature_{zone}": sensor(zone) for zone in (1, 2, 3)},
            "lab_moisture": {"value": None, "quality": "no sample"},
        },
        "samples": [],
        "estimates": {
            "core_temperature": {"value": core(sequence), "sd": 2.0},
            **{f"another_estimate_{number}": wander(number) for number in range(10)},
        },
        "constants": {f"tracked_constant_{number}": wander(-number - 1) for number in range(9)},
        "warnings": [],
        "setpoints": dict.fromkeys(SETPOINTS, 60.0),
        "mode": {"requested": "advise", "actual": "advise", "cause": None},
        "goal": {"objective": "hold", "recipe": None, "targets": {"core_temperature": 150.0}, "limits": {}},
        "proposals": [],
        "alarms": [],
        "devices": {
            name: {"connected": True, "remote": True, "cause": None, "latency_s": 0.002 + math.sin(sequence + n) / 1e3}
            for n, name in enumerate(["thermostat", "emitters", "drive", "plc"])
        },
        "batch": None,
        **changes,
    }


def event(epoch, kind="write", **changes):
    plain = {"epoch": epoch, "kind": kind, "who": "twin", "subject": "belt_speed", "old": 1.0, "new": 2.0, "why": "hot"}
    return plain | changes
