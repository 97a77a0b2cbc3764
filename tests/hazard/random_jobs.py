"""Seeded random hazard jobs, many with several targets on the corners and plateaus of their curves."""

import math
import random

import gmpe
from tests.hazard.plain_geometry import SCALINGS, WGS84

# Every third seed is a map.
MAP_EVERY = 3
MAP_SITES = 26
_PERIODS_S = (0.1, 0.13, 0.2, 0.33, 0.5, 0.85, 1.0, 1.7, 2.0, 3.0)
_RAKES = (0, 0, 90, -90, 180, 45, 60, -120, 140)


def target_rates(job):
    """The annual rate of each target, by its text."""
    return {text: float(text.split()[0]) for text in job["hazard"]["targets"]}


def random_job(seed, folder):
    """A job as a dict. The files that it names are written into `folder`."""
    return _Generator(seed, folder).job()


def _gives(info, imt):
    measure, periods_s = gmpe.Measure.parse(imt), info.periods_s
    if measure.kind != "SA":
        return measure in info.measures
    return bool(periods_s) and periods_s[0] <= max(measure.period_s, 0.1) and measure.period_s <= periods_s[-1]


class _Generator(random.Random):
    def __init__(self, seed, folder):
        super().__init__(seed)
        self.number, self.folder = seed, folder
        self.is_map = seed % MAP_EVERY == 0
        self.centre = self.choice([(105.0, 33.5), (105.0, 33.5), (147.2, -9.4), (179.9, -38.0), (-150.0, 61.0)])

    def chance(self, probability):
        return self.random() < probability

    def between(self, low, high):
        return round(self.uniform(low, high), 2)

    def log_uniform(self, low, high):
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.4g}")

    def weights(self, count):
        cuts = [0, *sorted(self.sample(range(1, 10), count - 1)), 10]
        return [(cuts[index + 1] - cuts[index]) / 10 for index in range(count)]

    def alternatives(self, low, high):
        """One value, or weighted ones."""
        values = sorted({self.between(low, high) for _ in range(self.choice([1, 1, 2, 3]))})
        pairs = [list(pair) for pair in zip(values, self.weights(len(values)), strict=True)]
        return pairs if len(pairs) > 1 else values[0]

    def place(self, km, start=None, azimuth=None):
        azimuth = self.uniform(0, 360) if azimuth is None else azimuth
        return [round(each, 6) for each in WGS84.fwd(*(start or self.centre), azimuth, km * 1000)[:2]]

    def job(self):
        kinds = ["zone", "zone", "point", "point", "fault", "fault"]
        kinds += ["complex_fault", "characteristic_fault", "gridded"]
        kinds = self.choices(kinds, k=self.choice([1, 2, 2, 3, 3]))
        imts = self.measures()
        models = self.models(imts)
        job = {"site": self.sites(), "gmpe": models, "hazard": self.hazard(imts, models)}

        # Rare, strong sources near the site and a frequent, weak one make a curve like a staircase.
        staircase = self.chance(0.7)
        targets = {self.log_uniform(low, 4 * low) for low in (3e-5, 2e-4, 1.2e-3, 7e-3)}
        steps = sorted(self.sample(sorted(targets)[:3], len(kinds)))
        total = 0.0
        for index, kind in enumerate(kinds):
            if staircase and (index == 0 or index < len(kinds) - 1):
                # The rates so far add up to nearly a target, or do so under one of the models alone.
                near = self.choice([1, 1.004, 0.996, 1.01, 0.99, 1.03, 0.97, 1.1, 0.9, 1.3])
                weight = self.choice(models)["weight"] if self.chance(0.3) else 1
                rate = max(steps[index] * near / weight - total, 0.1 * steps[index])
                source = self.source(job, kind, rate, self.uniform(3, 30) * (1 + index), 7.4 - 0.8 * index, True)
                total += rate
                targets |= {float(f"{total * self.choice([0.5, 0.8, 0.95, 0.98, 1.02, 1.05, 1.2]):.4g}")}
            elif staircase:
                source = self.source(job, kind, self.log_uniform(0.01, 0.06), self.uniform(70, 170), 6.2, False)
            else:
                km, m_max = self.log_uniform(3, 120), self.between(6.3, 8.2)
                source = self.source(job, kind, self.log_uniform(0.003, 0.05), km, m_max, False)
            job.setdefault(kind, []).append({"name": f"{kind}-{index}"} | source)
        job["hazard"]["targets"] = [f"{rate:.4g} per year" for rate in self.sample(sorted(targets), len(targets))]

        sources = [source for kind in dict.fromkeys(kinds) for source in job[kind]]
        if any("region" in model for model in models) or (len(sources) > 1 and self.chance(0.3)):
            sources[0]["region"] = "X"
        if len(sources) > 1 and self.chance(0.15):
            job["source_model"] = [{"name": "A", "weight": 0.7}, {"name": "B", "weight": 0.3}]
            sources[0]["source_model"], sources[1]["source_model"] = "A", "B"
        if self.chance(0.3):
            limits = [{"region": "X"}] if "region" in sources[0] else []
            limits += [{}] if not limits or self.chance(0.5) else []
            job["hazard"]["distance_limits"] = [each | {"max_distance_km": self.distance_limit()} for each in limits]
        return job

    def distance_limit(self):
        if self.chance(0.4):
            return self.between(40, 200)
        # The third decimal keeps these ends off every single magnitude.
        return [[self.between(4.5, 5.8) + 0.003, self.between(20, 100)], [self.between(7, 8.5) + 0.003, 200]]

    def measures(self):
        if self.chance(0.2):
            return self.choice([["PGA"], ["PGA", "PGV"], ["INTENSITY"]])
        periods_s = self.sample(_PERIODS_S, 2)
        if self.chance(0.1):
            periods_s[0] = 0.02
        return self.sample(["PGA", *(f"SA({period_s})" for period_s in periods_s)], self.choice([2, 2, 3]))

    def models(self, imts):
        names = [name for name in gmpe.model_names() if all(_gives(gmpe.built_in(name).info, imt) for imt in imts)]
        if not names:
            imts[:] = ["PGA"]
            return self.models(imts)
        # A family with many regional forms is drawn no more often than another.
        families = [name.split("-")[0] for name in names]
        weights = [1 / families.count(family) for family in families]
        names = list(dict.fromkeys(self.choices(names, weights, k=self.choice([1, 2, 2, 3]))))
        own = self.randrange(len(names)) if self.chance(0.4) else 0
        weights = (self.weights(own) if own else []) + self.weights(len(names) - own)
        models = [{"model": name, "weight": weight} for name, weight in zip(names, weights, strict=True)]
        for model in models[:own]:
            model["region"] = "X"
        if self.chance(0.15):
            self.choice(models)["sigma"] = self.between(0.3, 0.8)
        return models

    def ground(self):
        ground = {"vs30": self.choice([760.0, self.between(180, 1100), self.between(180, 500)])}
        options = {"vs30_measured": True, "z1_m": self.between(20, 700), "z2p5_km": self.between(0.4, 5)}
        options["backarc"] = True
        return ground | {key: value for key, value in options.items() if self.chance(0.4)}

    def sites(self):
        places = [self.centre]
        if self.is_map:
            places += [self.place(self.uniform(2, 40)) for _ in range(MAP_SITES - 1)]
        ground, varies = self.ground(), self.chance(0.5)
        sites = [{"name": f"s{index}", "lon": lon, "lat": lat} | ground for index, (lon, lat) in enumerate(places)]
        if varies:
            for site in sites:
                site |= {key: value for key, value in self.ground().items() if key in ("vs30", "z1_m", "z2p5_km")}
        return sites

    def hazard(self, imts, models):
        # The fast path for maps needs a truncation of 2 or more.
        truncation = self.choice([2, 3, 3, math.inf] if self.is_map else [0, 0, 0.3, 1, 2, 2, 3, 3, math.inf])
        hazard = {"imts": imts, "truncation": truncation, "seed": self.number + 1}
        if truncation and self.chance(0.25):
            hazard["truncation_side"] = "upper"
        accelerations = [self.log_uniform(low, 2.5 * low) for low in (0.002, 0.008, 0.03, 0.1, 0.3)]
        levels = {"PGV": [100 * level for level in accelerations], "INTENSITY": [3.5, 5, 6, 7, 8, 9]}
        hazard["levels"] = {imt: levels.get(imt, accelerations) for imt in imts}
        if len({gmpe.built_in(model["model"]).info.magnitude_scale for model in models}) > 1 or self.chance(0.2):
            hazard["magnitude_scale"] = self.choice(["Ms", "Mw"])
        if self.chance(0.35):
            hazard["max_distance_km"] = self.between(40, 200)
        if self.chance(0.3):
            hazard["distance_metric"] = "rupture"
        return hazard

    def recurrence(self, rate, m_max, narrow):
        m_max = round(m_max + self.uniform(-0.2, 0.2), 2)
        m_min = round(m_max - 0.4, 2) if narrow else self.between(4.6, 5.3)
        b, peak = self.between(0.6, 1.2), round(m_max - 0.25, 2)
        exponential = {"kind": "gutenberg-richter", "b": b, "m_min": m_min, "m_max": m_max, "rate": rate}
        single = {"kind": "single", "magnitude": peak, "rate": rate}
        laws = [
            {"kind": "youngs-coppersmith", "b": b, "magnitude": peak, "m_min": m_min, "rate": rate},
            {"kind": "normal", "magnitude": peak, "sigma": 0.25, "m_min": m_min, "m_max": m_max, "rate": rate},
            {"kind": "table", "magnitudes": [m_min, m_max], "rates": [0.8 * rate, 0.2 * rate]},
        ]
        return self.choice([*laws, exponential, single, *[single if narrow else exponential] * 3])

    def source(self, job, kind, rate, km, m_max, narrow):
        """A source `km` from the first site. A `narrow` one has few magnitudes, and keeps the `rate` that is given."""
        place, law = self.place(km), self.recurrence(rate, m_max, narrow)
        if kind.endswith("fault"):
            if not narrow and "rate" in law and self.chance(0.4):
                del law["rate"]
                law["slip_mm_yr"] = self.log_uniform(0.2, 2)
            return self.fault(kind, place) | {"recurrence": law}
        keys = self.mechanisms_and_ruptures()
        if kind == "point":
            return keys | {"lon": place[0], "lat": place[1], "recurrence": law}
        if kind == "gridded":
            return keys | {"file": self.grid_file(len(job.get(kind, [])), place, rate, m_max, narrow)}
        keys |= self.outline(place, self.uniform(8, 25) if narrow else self.uniform(25, 110))
        return keys | ({"recurrence": law} if narrow or self.chance(0.4) else self.belt_share(job, rate, m_max))

    def outline(self, place, radius_km):
        """A star about `place`, often concave, and wound either way."""
        count, turn = self.randint(4, 7), self.uniform(0, 360)
        azimuths = [turn + (index + self.uniform(-0.2, 0.2)) * 360 / count for index in range(count)]
        ring = [self.place(radius_km * self.uniform(0.5, 1.2), place, azimuth) for azimuth in azimuths]
        keys = {"polygon": ring[:: self.choice([1, -1])]}
        if self.chance(0.15):
            keys["holes"] = [[self.place(0.2 * radius_km, place, azimuth) for azimuth in (0, 120, 240)]]
        return keys

    def belt_share(self, job, rate, m_max):
        belts, bands = job.setdefault("belt", []), [4.5, 5.5, 6.0, 6.5, 7.0, 7.5, 8.5]
        if not belts or self.chance(0.5):
            belt = {"name": f"belt-{len(belts)}", "b": self.alternatives(0.6, 1.1), "rate": self.alternatives(0.2, 0.5)}
            belts.append(belt | {"m_min": bands[0], "m_max": bands[-1], "bands": bands})
            if self.chance(0.2):
                belts[-1]["magnitudes"] = "centre"
        weights = [round(rate * self.uniform(1, 5), 4) if low < m_max else 0 for low in bands[:-1]]
        return {"belt": belts[-1]["name"], "m_max": m_max, "weights": weights}

    def grid_file(self, index, place, rate, m_max, narrow):
        rows, count = ["lon,lat,rate,b,m_min,m_max"], self.randint(2, 10)
        for share in self.weights(count):
            lon, lat = self.place(self.uniform(0, 15 if narrow else 60), place)
            high = self.between(m_max - 0.4, m_max)
            low = round(high - 0.3, 2) if narrow else self.choice([4.5, 5.0])
            rows.append(f"{lon},{lat},{share * rate},{self.between(0.7, 1.1)},{low},{high}")
        path = self.folder / f"{self.number}-gridded-{index}.csv"
        path.write_text("\n".join(rows) + "\n", encoding="utf-8")
        return str(path)

    def rupture_size(self):
        keys = {"scaling": self.choice(["wc1994", *SCALINGS]), "aspect_ratio": self.between(1, 3)}
        if self.chance(0.3):
            keys |= {"area_sigma": self.between(0.1, 0.3)} | self.choice([{}, {"area_truncation": 1.5}])
        return keys

    def mechanisms_and_ruptures(self):
        top_km, bottom_km = self.choice([(0, 20), (0, 20), (2, 14), (3, 35), (30, 90)])
        keys = {"depths_km": self.alternatives(top_km + 1, bottom_km - 1)} if top_km > 9 or self.chance(0.7) else {}
        if self.chance(0.4):
            keys["mechanisms"] = [
                {"strike": self.between(0, 359), "rake": self.choice(_RAKES), "weight": weight}
                | ({"dip": self.between(20, 90)} if self.chance(0.7) else {})
                for weight in self.weights(self.randint(1, 3))
            ]
        else:
            keys["rake"] = self.choice(_RAKES)
            if self.chance(0.7):
                keys["azimuths"] = self.alternatives(0, 359)
        if self.chance(0.55):
            keys["ruptures"] = self.rupture_size() | {"top_km": top_km, "bottom_km": bottom_km}
            keys["ruptures"] |= self.choice([{}, {"dip": 90}, {"dip": self.between(20, 80)}, {"dip": 45}])
            keys["ruptures"] |= self.choice([{}, {"hypocentre": "fixed"}, {"hypocentre": "centre"}])
        return keys

    def fault(self, kind, place):
        strike, length_km, dip = self.uniform(0, 360), self.uniform(20, 130), self.choice([90, self.between(20, 85)])
        top_km = self.choice([0, self.between(0.5, 6)])
        bottom_km = round(top_km + self.uniform(8, 22), 2)
        trace = [self.place(length_km * self.random(), place, strike + 180)]
        count = 1 if kind == "complex_fault" else self.choice([1, 1, 2, 3])
        for _ in range(count):
            trace.append(self.place(length_km / count, trace[-1], strike + self.uniform(-30, 30)))
        surface = {"trace": trace, "dip": dip, "top_km": top_km, "bottom_km": bottom_km}
        keys = {"rake": self.choice(_RAKES)}
        if self.chance(0.5):
            keys["hypocentre"] = self.choice(["uniform", "centre"])
        if kind == "characteristic_fault":
            return keys | {"surfaces": [surface]}
        size = self.rupture_size()
        if kind == "complex_fault":
            return keys | {"edges": self.edges(**surface)} | {key: size[key] for key in ("scaling", "aspect_ratio")}
        return keys | surface | size

    def edges(self, trace, dip, top_km, bottom_km):
        """A plane rectangle as the edges of a complex fault, some with further vertices."""
        forward, back, _ = WGS84.inv(*trace[0], *trace[1])
        edges = []
        for share in self.choice([(0, 1), (0, self.uniform(0.2, 0.8), 1)]):
            down_km = share * (bottom_km - top_km)
            run_km = down_km / math.tan(math.radians(dip))
            first, last = self.place(run_km, trace[0], forward + 90), self.place(run_km, trace[1], back - 90)
            azimuth, _, metres = WGS84.inv(*first, *last)
            further = sorted(self.uniform(0.1, 0.9) * metres / 1000 for _ in range(self.randint(0, 2)))
            points = [first, *(self.place(km, first, azimuth) for km in further), last]
            edges.append([[*point, round(top_km + down_km, 4)] for point in points])
        return edges
