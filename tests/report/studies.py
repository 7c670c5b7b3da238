"""Random small studies, in which methods fail, skip, and run with several settings."""

import io

import numpy as np
import pandas as pd

FILES = {
    "planted.py": """
import numpy as np, rfbench
def build(k=2, seed=0):
    rng = np.random.default_rng(seed)
    D, x = rng.normal(size=(12, 24)), np.r_[1 + rng.random(k), np.zeros(24 - k)]
    return rfbench.Problem(D, D @ x + 0.01 * rng.normal(size=12), x)
""",
    "fixed.py": """
import numpy as np, rfbench
build = lambda: rfbench.Problem(np.tri(6), np.arange(6.0) ** 2, np.r_[0, np.arange(1.0, 10, 2)])
""",
    "moody.py": """
import numpy as np
def find_root(psi, damping=1.0, seed=0):
    step = psi(0.0)
    luck = np.random.default_rng([seed, int(1e3 * step.psi)]).random()
    if luck < 0.15:
        raise RuntimeError("bad luck")
    while luck > 0.3:
        step = psi(step.tau - damping * step.psi / step.slope)
""",
    "picky.py": """
import rfbench
def solve(D, y, sigma, loss):
    if not isinstance(loss, rfbench.LeastSquares):
        raise NotImplementedError
    return rfbench.solve(D, y, sigma).x
""",
    "top.py": "metrics = lambda problem, x: {'top': abs(x).max()}",
}


def random_config(folder, seed):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    rng = np.random.default_rng(seed)

    def some(values, least=1):
        return rng.permutation(np.array(values, object))[: rng.integers(least, len(values) + 1)].tolist()

    return {
        "problems": [folder / "planted.py", *[folder / "fixed.py"] * (seed % 2)],
        "seeds": some(range(5), 3),
        "losses": some(["ls", "huber"], 1 + (seed < 2)),
        "delta": 0.5,
        "sigma_ratios": some([0.5, 0.2, 0.05], 2),
        "methods": ["illinois", folder / "moody.py", *some(["auto", "newton", folder / "picky.py"], 2)],
        "metrics": [folder / "top.py"],
        "skip": [{"method": "newton", "loss": "huber"}],
        "params": {"planted": {"k": some([1, 2, 4], 2)}, "moody": {"damping": some([1.0, 0.8], 1 + seed % 2)}},
    }


def read_csv(source):
    return pd.read_csv(io.StringIO(source) if isinstance(source, str) else source, float_precision="round_trip")
