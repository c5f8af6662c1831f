"""A conveyor's estimates. They are at the exit, unless their name ends in a zone's number or in a place."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from twin.body import layout as at
from twin.body.luikov import GROUPS, groups
from twin.body.readout import Readout
from twin.machines.conveyor import gauges
from twin.machines.conveyor.parcels import Parcels
from twin.machines.conveyor.tables import GAS, NONE, PLACE, PRESENT, UNHEATED
from twin.machines.spec import Conveyor
from twin.process import Output
from twin.spec import Array

_UNFED_SD = {"degC": 25.0, "kg/kg": 0.02, "%": 20.0}  # the first filling may be cold product, hot product or none
_EXHAUST_SD = {"degC": 0.2, "%": 0.5}  # the air spreads unevenly across the belt; assumed
_EXHAUST = (Output("exhaust_temperature", "degC"), Output("exhaust_humidity", "%"))
_FACE_ERROR_K = 1.0  # a much finer model differs by up to twice this where the air enters a bed
_BEND = np.array([1, -2, 1]) / 3
_ALWAYS = ("throughput", "power", "specific_energy")


class BeltOutputs:
    """`observe` computes more than is asked for, and each output picks its column from that."""

    def __init__(self, parcels: Parcels, spec: Conveyor, named: Collection[str]) -> None:
        self._parcels, particle = parcels, parcels.particle
        self.readout = readout = Readout(particle)
        self._blown = bool(parcels.zones["direction"].any())
        self._coupled = bool(particle.material.thermodiffusion_per_k and particle.material.diffusivity_m2_s)
        self._hold = (
            float(spec.hold_s or 0),
            np.inf if spec.hold_temperature_c is None else float(spec.hold_temperature_c),
        )

        length, zones = float(parcels.lines["length"][0]), len(parcels.zones)
        asked = (int(found[1]) for name in named if (found := re.search(r"_at_(\d+)mm$", name)))
        further = sorted({mm for mm in asked if mm <= round(1000 * length)})
        self._suffixes = [f"_{n + 1}" for n in range(zones)] + [f"_at_{mm}mm" for mm in further]
        self._shares = [*parcels.edges[1:].tolist(), *(min(mm / 1000 / length, 1.0) for mm in further)]
        self.places = np.array([self._place(share) for share in self._shares], PLACE)
        self.places["doses"] = [any(r + s in named for r in particle.material.reactions) for s in self._suffixes]
        self.places["doses"][zones - 1] = True
        self._tables = parcels.lines, parcels.zones, parcels.levels, self.places
        self._found = 1 + len(self.places), *parcels.shape[1:]
        self._figures = (len(self.places) + 1) * len(readout.outputs) + 2 + len(gauges.ECONOMY)

        heated = (parcels.zones["heater"] != UNHEATED) | (parcels.zones["absorbed"] > 0)
        limited = self._blown and "max_temperature" in named and heated.sum() > 1
        self._peaks = tuple(f"max_temperature_{zone + 1}" for zone in np.flatnonzero(heated * limited))

        offered = {each.name: (column, each) for column, each in enumerate(self._offered()) if each}
        offered |= self._at_exit(offered)
        names = [name for name in dict.fromkeys([*self._usual(), *self._peaks, *sorted(named)]) if name in offered]
        self._columns = np.array([offered[name][0] for name in names])
        self.outputs = tuple(self._with_error(offered[name][1]) for name in names)
        self._index_slots()

    def _with_error(self, output: Output) -> Output:
        at_a_face = self._blown and output.name.startswith("max_temperature")
        return replace(output, model_error=_FACE_ERROR_K) if at_a_face else output

    def _place(self, share: float) -> tuple[float, int, bool]:
        edges = self._parcels.edges
        zone = max(int(np.searchsorted(edges, share - 1e-9)) - 1, 0)
        within = min((share - edges[zone]) / (edges[zone + 1] - edges[zone]), 1)
        return within * self._parcels.zones["parcels"][zone], zone, False

    def _offered(self) -> Iterator[Output | None]:
        """In the order of the columns that `observe` computes. None stands for one without a meaning."""
        parcels, readout, exit_ = self._parcels, self.readout, (1.0, 1.0)
        for suffix, share in zip(self._suffixes, self._shares, strict=True):
            yield from (replace(each, name=each.name + suffix, place=(share, share)) for each in readout.outputs)
        yield from [None] * (readout.hottest + 2)
        yield from (replace(o, place=exit_) if self._hold[0] else None for o in readout.quality_outputs("_after_hold"))
        yield Output("bottom_core_temperature", "degC", place=exit_) if len(parcels.levels) > 1 else None
        yield Output("max_temperature", "degC", place=(0.0, 1.0), parts=self._peaks)
        moist = parcels.particle.body.moist
        yield from (
            each if moist or not re.search("moisture|drying|water", each.name) else None for each in gauges.ECONOMY
        )
        if self._blown:
            humid = bool((parcels.zones["humidity"] != NONE).any())
            starts = [*parcels.edges[:-1].tolist(), *self._shares[len(parcels.zones) :]]
            spans = [(0.0, 1.0), *zip(starts, self._shares, strict=True)]
            blown = [True, *parcels.zones["direction"][self.places["zone"]]]
            for suffix, span, has_air in zip(["", *self._suffixes], spans, blown, strict=True):
                for each, known in zip(_EXHAUST, (True, humid), strict=True):
                    yield replace(each, name=each.name + suffix, place=span) if has_air and known else None
        yield from GROUPS * self._coupled

    def _at_exit(self, offered: dict[str, tuple[int, Output]]) -> dict[str, tuple[int, Output]]:
        last = {each.name: offered[f"{each.name}_{len(self._parcels.zones)}"] for each in self.readout.outputs}
        del last["max_temperature"]
        for name in last.keys() & offered.keys():
            raise ValueError(f"the name '{name}' is taken; call the probe or reaction something else")
        return {name: (column, replace(each, name=name)) for name, (column, each) in last.items()}

    def _usual(self) -> list[str]:
        """The estimates that need no asking for."""
        zones, ends = self._parcels.zones, self._suffixes[: len(self._parcels.zones)]

        def zoned(*names: str, always: bool = False) -> list[str]:
            return [name + suffix for name in names for suffix in ends if always or len(ends) > 1]

        burns = bool(zones["gas_kw"].any() or GAS in zones["heater"])
        return [
            *(each.name for each in self.readout.outputs),
            *zoned("core_temperature", "surface_temperature"),
            "bottom_core_temperature",
            *(each.name for each in self.readout.quality_outputs("_after_hold")),
            *("feed_moisture", "drying_efficiency", *_ALWAYS),
            *(each.name for each in GROUPS),
            *zoned("moisture"),
            *zoned(*(each.name for each in _EXHAUST), always=True),
            *("water_removed", "energy_per_water"),
            *(each.name for each in gauges.ECONOMY if burns),
        ]

    def _index_slots(self) -> None:
        """For each output, the three slots around its place, and what the state cannot know of it."""
        zones, outputs = self._parcels.zones, self.outputs
        self.located = np.array([self._place(each.place[1] if each.place else 1.0) for each in outputs], PLACE)
        first, parcels = zones["first_slot"][self.located["zone"]], zones["parcels"][self.located["zone"]]
        middle = np.clip(np.round(self.located["slots"]), 1, np.maximum(parcels - 1, 1)).astype(np.intp)
        self._around = np.minimum(middle[:, None] + [-1, 0, 1], parcels[:, None]) + first[:, None]
        self.of_air = np.array([each.name.startswith("exhaust_") for each in outputs])
        self._of_product = np.array([each.place is not None for each in outputs]) & ~self.of_air
        self._anywhere = self._of_product & [each.place == (0.0, 1.0) for each in outputs]
        sds = [abs(o.span[1] - o.span[0]) / 2 if o.span else _UNFED_SD.get(o.unit, 0.0) for o in outputs]
        self._unfed = np.array(sds) * (self._of_product | self.of_air)
        self._uneven = np.array([_EXHAUST_SD.get(each.unit, 0.0) for each in outputs]) * self.of_air
        nodes = np.array([self._parcels.particle.nodes * (each.unit == "kg/kg") for each in outputs])
        self._bending = 1.0 * (self._of_product & (parcels > 1) & [each.unit in ("degC", "kg/kg") for each in outputs])
        slot_size = int(np.prod(self._parcels.shape[1:]))
        self._cores = self._around * slot_size + nodes[:, None]
        self._fed = self._around[:, -1] * slot_size + self._parcels.shape[-1] + at.FED
        self._last_fed = int(self._fed.max())

    def survey(self, view: Array, constants: Array, inputs: Array) -> tuple[Array, Array]:
        """As `gauges.survey`."""
        found, figures = np.empty((len(view), *self._found)), np.empty((len(view), self._figures))
        gauges.survey(*self._tables, self.readout.tables, self._hold, view, constants, inputs, found, figures)
        return found, figures

    def observe(self, states: Array, constants: Array, inputs: Array) -> Array:
        parcels, members = self._parcels, len(states)
        found, *parts = self.survey(view := parcels.view(states), constants, inputs)
        if self._blown:
            around, solid = parcels.surroundings(constants, inputs), parcels.particle.solid
            airs = gauges.exhausts(solid, *self._tables, view, found, constants, *around)
            parts.append(airs.reshape(members, -1))
        if self._coupled:
            faces = parcels.surroundings(constants, inputs)[1][:, 0]
            with np.errstate(divide="ignore", invalid="ignore"):
                numbers = groups(parcels.particle, constants, faces, found[:, 0, 0], 1 / parcels.pace(inputs))
            parts.append(np.where(np.isinf(numbers), np.nan, numbers))
        return (np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]).take(self._columns, axis=1)

    def sds(self, state: Array) -> Array:
        # Where new feed meets old, the front may lie anywhere between two parcels.
        sds: Array = np.abs(state.take(self._cores) @ _BEND) * self._bending + self._uneven
        return sds if state[self._last_fed] >= 0.5 else np.where(state[self._fed] < 0.5, self._unfed, sds)

    def presence(self, state: Array) -> Array:
        parcels = self._parcels
        present = parcels.view(state)[0, :, 0, PRESENT].clip(0, 1)
        if present.min() == 1:
            return np.ones(len(self.outputs))
        zones = parcels.zones[self.located["zone"]]
        ahead = np.maximum(self.located["slots"] - state[parcels.shape[-1] + at.TRAVEL], 0)
        here = np.interp(zones["first_slot"] + ahead, np.arange(len(present)), present)
        return np.where(self._anywhere, present[parcels.riding].max(), np.where(self._of_product, here, 1.0))
