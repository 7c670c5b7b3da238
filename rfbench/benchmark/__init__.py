"""`rfbench compare`: our speed and accuracy beside other solvers, in one process."""
