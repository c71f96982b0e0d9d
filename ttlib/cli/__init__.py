"""The ``ttlib`` command. Each command imports what it needs only when it runs."""

import argparse
import os
import shlex
import sys
from collections.abc import Sequence
from typing import NoReturn

import ttlib
from ttlib.cli import book, file_arguments
from ttlib.errors import BuildError, InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 1 for a failure, 2 for bad input and 130 after Ctrl-C."""
    parser = _Parser(
        prog="ttlib", description="Tensor methods for forecasting, and the book about them."
    )
    parser.add_argument("--version", action="version", version=f"ttlib {ttlib.__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    book.add_commands(subparsers)
    file_arguments.add_commands(subparsers)
    typed = shlex.join(["ttlib", *(sys.argv[1:] if arguments is None else arguments)])
    parser.set_defaults(run=lambda _: parser.print_help(), typed=typed)
    try:
        options = parser.parse_args(arguments)
        status = options.run(options) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print("ttlib: error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except MemoryError:
        print("ttlib: error: out of memory: give fewer series or steps", file=sys.stderr)
        return 2
    except BuildError as error:
        print("ttlib: error:", error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ttlib: interrupted", file=sys.stderr)
        return 130
    return status
