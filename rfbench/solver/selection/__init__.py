"""Which nonzeros stand clear of the noise, and their values without shrinkage. It serves `recover` and `fit`."""
