"""Biology, known abundance and length keys by season, for the seasonal systems of systems.yaml."""

from collections import defaultdict
from itertools import product

from tests.model.plain_inputs import span
from tests.model.plain_predictions import Predictions

#: Length classes in cm, of predators and prey in samples of stomachs.
CLASSES = {"gull": [40], "saithe": [20, 35, 50, 70], "sandeel": [7, 11, 15.5, 20]}


def weight_at(length):
    return 8e-6 * length**3


def seasonal_rows(config, sizes, rng):
    """Rows name a year or a season only where they differ by it."""
    rows, seasons = defaultdict(list), range(1, len(config["seasons"]) + 1)
    for name, species in config["species"].items():
        ages, (heaviest, recruits) = span(species["ages"]), sizes[name]
        for (i, age), season in product(enumerate(ages), seasons):
            if i == 0 and season < species.get("recruitment_season", 1):
                continue
            key, size = {"species": name, "season": season, "age": age}, (i + 0.7 + 0.2 * season) / len(ages)
            mature = min(1, i * (0.2 + 0.1 * season))
            row = key | {
                "m1": 0.4 - 0.15 * size + 0.03 * season,
                "maturity": mature,
                "length": 12 + 24 * size,
            }
            rows["biology"].append(row | {"share_in_area": min(1, 0.5 + 0.1 * (i + season))})
            if name == "pollack":
                rows["stomach"].append(key | {"stomach_weight": 0.02 * heaviest * size**2})
            if name in CLASSES and name != "gull":
                rows["length_key"] += length_key(key, heaviest * size**2)
                rows["length_key"] += length_key(key | {"year": 2007}, 0.8 * heaviest * size**2)
            for year in span(species.get("years", config["years"])):
                weight = heaviest * size**2 * rng.lognormal(0, 0.05)
                rows["biology"].append(key | {"year": year, "weight": weight, "catch_weight": 1.1 * weight})
                if species.get("abundance") and (year, season) != (2010, 2):
                    number = recruits * season * rng.lognormal(0, 0.3)
                    rows["abundance"].append(key | {"year": year, "number": number})
        if name == "capelin":
            shares = [{"age": age, "f_before_spawning": 0.1 * age, "m_before_spawning": 0.3} for age in ages]
            rows["biology"] += [each | {"species": name} for each in shares]
    for year, season in product(span(config["years"]), seasons) if "stomach" in rows else ():
        rows["temperature"].append({"year": year, "season": season, "temperature": rng.normal(4 * season)})
    for name, predator in config["predation"]["predators"].items():
        for year, season, length in product(span(config["years"])[::3], seasons, CLASSES.get(name, [])):
            sample = {"predator": name, "year": year, "season": season, "predator_length": length}
            sample["predator_weight"] = weight_at(length) * rng.lognormal(0, 0.05)
            rows["stomach_contents"] += [
                sample | food for food in foods(predator["prey"], length, year + season)
            ]
    return rows


def foods(prey, predator_length, turn):
    """What one sample of stomachs will record: only some of the length classes of its prey."""
    return [
        {"prey": name, "prey_length": length, "prey_weight": weight_at(length)}
        for name in prey
        for i, length in enumerate(CLASSES[name])
        if length < 0.6 * predator_length and (turn + i) % 4
    ] + [{"prey": "other"}]


def length_key(key, weight):
    length = (weight / weight_at(1)) ** (1 / 3)
    shares = Predictions.binned(length, 0.25 * length, CLASSES[key["species"]])
    return [key | {"length": each, "proportion": share} for each, share in shares.items()]
