"""The command line: parse arguments, call the library, print.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

from fe_pipeline.cli.app import main

__all__ = ["main"]
