"""The command line. `arguments` declares the commands, and each has a module for its work."""

from rtbcm.cli.arguments import app, main

__all__ = ["app", "main"]
