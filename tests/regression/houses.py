"""A table with a known model."""

import numpy as np
import pandas as pd

TOWNS = {"Ash": 0.0, "Elm": 40.0, "Oak": -25.0}


def true_price(table):
    return 50 + 2 * table["area"] - 0.5 * table["age"] + table["town"].map(TOWNS) + 15 * (table["garden"] == "yes")


def houses(m=120, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "town": rng.choice(list(TOWNS), m),
            "area": rng.uniform(40, 160, m).round(1),
            "age": rng.integers(0, 80, m),
            "garden": rng.choice(["no", "yes"], m),
            "luck": rng.standard_normal(m).round(2),
        }
    )
    return table.assign(price=(true_price(table) + 3 * rng.standard_normal(m)).round(1))
