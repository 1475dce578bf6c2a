"""The command line."""

import argparse
import functools
import io
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib.metadata import version
from typing import Any, NoReturn

from tqdm import tqdm

from .. import collector
from ..accessor import DEFAULT_PIXELS
from ..kernels.compiler import telling_of_compilation
from ..methods.catalogue import DEFAULT_METHOD

with collector.paused():
    from ..writer.tiling import SHARD_CHUNKS
    from . import batches, commands, demo, exploring, flags, warming


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"xbaseline: error: {message} (see '{self.prog} --help')\n")


_CORRECT_EXAMPLES = """

  xbaseline correct map.wdf flat.zarr
  xbaseline correct map.wdf flat.zarr --crop 600 1800 --despike --normalise area
  xbaseline correct *.txt results/ --format csv --method arpls --lam 1e6"""


def _add_correct(parser: argparse.ArgumentParser) -> None:
    """The common case fits on the first screen of the help."""
    parser.usage = "%(prog)s IN [IN ...] OUT [options]"
    parser.description = f"{parser.description}{_CORRECT_EXAMPLES}"
    common = parser.add_argument_group("the common case")
    common.add_argument(
        "sources", nargs="+", metavar="IN", help="a file, a pattern, a folder to join, or a URL"
    )
    common.add_argument("target", metavar="OUT", help="ending in .zarr, .nc or .csv; a folder; or a URL")
    flags.add_preparing(common)
    scaling: dict[str, Any] = {"dest": "normalise", "type": flags.number_list, "metavar": "BY"}
    common.add_argument("--normalise", help="area, max, vector, or a band's LOW HIGH", **scaling)
    common.add_argument("--normalize", help=argparse.SUPPRESS, **scaling)
    common.add_argument(
        "--method", default=DEFAULT_METHOD, help="see 'xbaseline methods' (default: %(default)s)"
    )
    flags.add_common_fitting(common)
    common.add_argument("--overwrite", action="store_true", help="replace OUT, once the new one is whole")

    running = parser.add_argument_group("output and running")
    running.add_argument("--join", action="store_true", help="correct all IN as one set, into one OUT")
    running.add_argument(
        "--format",
        choices=("zarr", "nc", "csv"),
        help=f"of files in a folder (default: {batches.FOLDER_FORMAT})",
    )
    running.add_argument("--baseline", action="store_true", help="also store the baseline")
    running.add_argument(
        "--uncertainty", action="store_true", default=None, help="also store the baseline's uncertainty"
    )
    running.add_argument(
        "--shards",
        nargs="?",
        const=True,
        type=int,
        metavar="N",
        help=f"Zarr: store N chunks in each file ({SHARD_CHUNKS} if N is left out)",
    )
    running.add_argument("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    running.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster that sees the same files")
    running.add_argument("-h", "--help", action="help", help="show this help")


def _add_explore(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument("sources", nargs="+", metavar="FILE", help="several are joined")
    parser.add_argument("--output", metavar="OUT", help="adds a button that corrects the whole file into OUT")
    parser.add_argument("--port", type=int, default=0, metavar="N", help="default: a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    start = parser.add_argument_group("what the page starts with")
    start.add_argument("--method", default=DEFAULT_METHOD, help="default: %(default)s")
    start.add_argument("--band", nargs=2, type=flags.literal, metavar=("LOW", "HIGH"), help="of the image")
    flags.add_preparing(start)
    flags.add_common_fitting(start)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="xbaseline", description="Baseline correction for sets of spectra.")
    parser.add_argument("--version", action="version", version=f"xbaseline {version('xbaseline')}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(name: str, run: Any, summary: str, **details: Any) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later release adds a flag.
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False, **details
        )
        subparser.set_defaults(run=run)
        return subparser

    correct = command(
        "correct",
        commands.correct,
        "Correct files. The same command resumes an unfinished run.",
        add_help=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_correct(correct)

    learn = command("learn", commands.learn, "Learn a file's baselines, to treat others alike with --model.")
    learn.add_argument("sources", nargs="+", metavar="IN", help="several are joined")
    learn.add_argument("target", metavar="MODEL", help="ending in .nc")
    learn.add_argument("--overwrite", action="store_true", help="replace MODEL")
    flags.add_preparing(learn)
    flags.add_learning(learn)

    plot = command("plot", commands.plot, "Draw spectra with their baselines, or the image of a band.")
    plot.add_argument("sources", nargs="+", metavar="IN", help="several are joined")
    plot.add_argument("target", metavar="OUT", help="ending in .png, .pdf or .svg")
    plot.add_argument(
        "--method", action="append", help=f"repeat it, or --lam, to compare (default: {DEFAULT_METHOD})"
    )
    plot.add_argument(
        "--pixels",
        type=flags.literal,
        default=DEFAULT_PIXELS,
        metavar="N",
        help="how many spectra, or 'doubtful' (default: %(default)s)",
    )
    plot.add_argument(
        "--at", action="append", metavar="x=1,y=2", help="draw the spectrum nearest this; repeatable"
    )
    plot.add_argument(
        "--band", nargs=2, type=flags.literal, metavar=("LOW", "HIGH"), help="draw this band's image"
    )
    plot.add_argument("--overwrite", action="store_true", help="replace OUT")
    plot.usage = "%(prog)s IN [IN ...] OUT [options]"
    flags.add_preparing(plot)
    flags.add_common_fitting(plot)

    explore = command("explore", exploring.run, "Judge and tune a baseline by eye, in a browser.")
    _add_explore(explore)

    info = command("info", commands.info, "Show how a file is read.")
    info.add_argument("sources", nargs="+", metavar="FILE", help="several are joined")
    for each in (correct, learn, plot, explore, info):
        flags.add_reading(each)
    for each in (correct, plot, explore):
        flags.add_further_fitting(each)

    command("methods", commands.methods, "List the methods, or explain one.").add_argument(
        "method", nargs="?"
    )
    warm = command("warm-up", warming.run, "Compile the methods now, so that no first run has to wait.")
    warm.add_argument("methods", nargs="*", metavar="METHOD", help="or despike (default: all)")
    show = command("demo", demo.run, "Correct a simulated Raman image and draw the result.")
    show.add_argument("--output", default="xbaseline-demo.png", metavar="PNG", help="default: %(default)s")
    show.add_argument(
        "--size", type=int, default=200, metavar="N", help="pixels a side (default: %(default)s)"
    )
    show.add_argument("--overwrite", action="store_true", help="replace PNG, rather than number the new one")
    return parser


def _say_compiling() -> None:
    tqdm.write("xbaseline: compiling for first use, which takes some seconds", sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        collector.own_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # whose code page may lack a character of a file's name
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(flags.regrouped(sys.argv[1:] if arguments is None else arguments))
    is_watched = arguments is None or sys.stderr.isatty()
    notice = telling_of_compilation(functools.cache(_say_compiling)) if is_watched else nullcontext()
    with warnings.catch_warnings(), notice:
        warnings.showwarning = lambda message, *_, **__: commands.report("warning", message)
        try:
            return options.run(options) or 0
        except KeyboardInterrupt:
            hint = "; the same command resumes" if options.run is commands.correct else ""
            print(f"xbaseline: interrupted{hint}", file=sys.stderr)
            return 130
        except BrokenPipeError:  # as under `| head`
            sys.stdout = None
            return 1
        except Exception as error:
            commands.report("error", error)
            return 1
