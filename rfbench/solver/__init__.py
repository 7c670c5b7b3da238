"""The solver: min ‖x‖₁ subject to ρ(y − Dx) ≤ σ. It imports only NumPy and SciPy, and never prints."""
