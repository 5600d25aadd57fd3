"""File formats that are made for graphs, and are not plain tables."""
