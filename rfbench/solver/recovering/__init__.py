"""The steps of `recover` around its search: which rows to trust, the check by held-out rows, and the answer."""
