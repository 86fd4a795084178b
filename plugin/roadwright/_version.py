"""The release number, apart so that the build and the command line read it cheaply."""

__version__ = "0.1.0"
