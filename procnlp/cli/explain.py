"""`procnlp explain`."""

from __future__ import annotations

import argparse
import sys
from contextlib import closing

from procnlp.cli.flags import add_program_argument, add_setup_flags, setup_from, source_of
from procnlp.explain import explain
from procnlp.fitting.fits import fits_among
from procnlp.host.progress import Progress
from procnlp.report.output import Output
from procnlp.runtime.options import SystemOptions
from procnlp.session.interpreter import Interpreter
from procnlp.syntax.diagnostics import FAULTS, exit_code

_EPILOG = """The program is run, so it reads and writes its files as usual. Its listing and notes are not shown.

example:
  procnlp explain fit.sas"""
_ONE_LONG_PAGE = SystemOptions(linesize=110, pagesize=sys.maxsize, center=False, date=False, number=False)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    add_program_argument(parser)
    add_setup_flags(parser)


def execute(arguments: argparse.Namespace) -> int:
    with closing(Interpreter(setup_from(arguments), progress=Progress(sys.stderr))) as interpreter:
        interpreter.run(source_of(arguments.program, interpreter.env.log))
    env = interpreter.env
    fits = fits_among(env.results)
    if not fits:
        env.log.warning("No model was fitted, so there is nothing to explain.")
    with interpreter.reporting(None), closing(Output(_ONE_LONG_PAGE, env.files, env.log, sys.stdout.write)) as output:
        output.set_title(1, "")
        output.add(*explain(fits))
    sys.stdout.flush()
    for entry in env.log.entries:
        if entry.severity in FAULTS:
            print(entry, file=sys.stderr)
    return exit_code(env.log.entries)
