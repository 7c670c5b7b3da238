"""The reproduction of Vural, Aravkin and Stańczak (arXiv 2105.00244), and the check of its iteration counts."""
