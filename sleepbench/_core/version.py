"""The package's version, which every stored result records."""

__version__ = "0.1.0"
