"""From a grid of cells to named columns: one set of rules for text, Excel and Parquet."""
