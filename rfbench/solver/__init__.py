"""The solver: min ‖x‖₁ subject to ρ(y − Dx) ≤ σ. It imports nothing else of rfbench, and never prints.

This folder has the entry points, the checks on their arguments and the verdict on an answer. Below it lie
`outer`, `nonconvex`, `inner` and `model`, each of which uses only those after it.
"""

import sys

from rfbench.solver.model import arrays, losses, result

# Pickled results and losses name these modules without their folder, as do plug-ins copied from problems/photo.py.
for _module in (arrays, losses, result):
    sys.modules[_module.__name__.replace(".model.", ".")] = _module
