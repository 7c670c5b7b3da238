"""The solver: min ‖x‖₁ subject to ρ(y − Dx) ≤ σ. It imports nothing else of rfbench, and never prints.

This folder has the entry points. docs/code.md shows the layers below them.
"""

import sys

from rfbench.solver.model import arrays, losses, result

# Pickled results and losses name these modules without their folder, as do plug-ins copied from problems/photo.py.
for _module in (arrays, losses, result):
    sys.modules[_module.__name__.replace(".model.", ".")] = _module
