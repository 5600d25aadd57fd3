"""All that leans on the internals of Mesa, which differ between 3.3 and 3.5."""
