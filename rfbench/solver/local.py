from rfbench.solver.direct import solve_directly as solve_locally
