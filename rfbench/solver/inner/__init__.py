"""One subproblem: the engines that move a point towards a target, working sets, and the choice among them."""
