"""The command line. Each command imports what it needs, so that `--help` and `health` stay light."""

import os
import re
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from enum import StrEnum
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hopfscope import __version__
from hopfscope.core.errors import Refusal
from hopfscope.core.validation import unknown
from hopfscope.jobs.startup import hold_blas_to_one_thread, importing, naming_bad_settings

if TYPE_CHECKING:
    from hopfscope.core.work import Work
    from hopfscope.jobs.settings import ServiceLimits, Settings
    from hopfscope.models.file import ModelFile

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


class Format(StrEnum):
    JSON = "json"
    CSV = "csv"
    NPZ = "npz"
    TEX = "tex"
    GIF = "gif"
    APNG = "apng"


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def hopfscope(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Bifurcations of reaction–diffusion models with delays, taxis and cross-diffusion."""


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
) -> None:
    """Serve the page and the API. Jobs run here, or on `hopfscope worker` if HOPFSCOPE_REDIS_URL is set."""
    from hopfscope.jobs.embedded.pool import Pools

    settings, limits = _service_settings()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    bound = _bind(host, port)
    # The engine is loaded for the pools while this process loads the web framework.
    pools = None if settings.redis_url else Pools(context.obj)

    with importing():
        from hopfscope.jobs.runner import Runner
        from hopfscope.jobs.table import load_table
        from hopfscope.web import server

    table = load_table(context.obj)
    runner: Runner
    if pools is None:
        from hopfscope.jobs.distributed.runner import CeleryRunner

        runner = CeleryRunner(settings.required_redis_url(), table.ENGINE_VERSION, settings, limits)
    else:
        from hopfscope.jobs.embedded.runner import EmbeddedRunner

        runner = EmbeddedRunner(pools, table, settings, limits)
    server.serve_http(table, runner, host, bound)


@app.command()
def worker(context: typer.Context) -> None:
    """Start two Celery workers on the Redis at HOPFSCOPE_REDIS_URL: one for quick jobs and one for long jobs."""
    settings, limits = _service_settings()
    settings.required_redis_url()
    if not any(settings.slots.values()):
        raise Refusal("HOPFSCOPE_WORKERS and HOPFSCOPE_QUICK_WORKERS are both 0, so this worker would do nothing.")

    with importing():
        from hopfscope.jobs.distributed.nodes import run_nodes
        from hopfscope.jobs.distributed.worker import Worker

    raise typer.Exit(run_nodes(Worker(context.obj, settings, limits)))


@app.command("run")
def run_analysis(
    context: typer.Context,
    analysis: Annotated[str, typer.Argument(help="The analysis, named as in the API: stability, map, …")],
    request: Annotated[
        Path | None, typer.Argument(help="A JSON file with the request, or - for standard input.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(help="A model file or the id of a built-in model, in place of the request's `model`.")
    ] = None,
    format: Annotated[Format, typer.Option(help="What to write to standard output.")] = Format.JSON,
    table: Annotated[str | None, typer.Option(help="Which table to write as csv or tex.")] = None,
) -> None:
    """Run one analysis without a server."""
    from hopfscope.core.interrupting import interruptibly
    from hopfscope.jobs.answers import encode_answer
    from hopfscope.jobs.requests import read_request
    from hopfscope.jobs.table import load_table

    if format in (Format.NPZ, Format.GIF, Format.APNG) and sys.stdout.isatty():
        raise Refusal(f"{format.name} is binary: send it to a file, with `> result.{format}`.")
    analyses = load_table(context.obj).ANALYSES
    if analysis not in analyses:
        raise Refusal(unknown("analysis", analysis, list(analyses)))
    if request is None and model is None:
        raise Refusal("Give a JSON file with the request, or - for standard input, or at least --model.")
    row, replacements = analyses[analysis], {"model": _model(model)} if model else {}
    checked = read_request(row.request, _read(request) if request else b"{}", **replacements)
    with _ending_at_an_interrupt(), _watched(analysis) as shown:
        result = interruptibly(lambda work: row.function(checked, work), shown)
    for sentence in result.warnings:
        _tell(f"Warning: {sentence}")
    if format == Format.JSON:
        sys.stdout.buffer.write(encode_answer(result, {}) + b"\n")
    else:
        sys.stdout.buffer.write(row.views.export(format.value, checked, result, table).content)


@app.command("compile")
def compile_code(context: typer.Context) -> None:
    """Compile the numerical kernels now, so that no later start has to."""
    from hopfscope.core.interrupting import interruptibly
    from hopfscope.jobs.computing.warming import load_compiled
    from hopfscope.jobs.table import load_table

    table = load_table(context.obj)
    with _ending_at_an_interrupt(), _watched("compiling") as shown:
        interruptibly(lambda work: load_compiled(table, work), shown)


@app.command("health")
def check_health(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of the server on this machine.")] = 8000,
    worker: Annotated[bool, typer.Option("--worker", help="Ask about this machine's workers instead.")] = False,
) -> None:
    """Exit with 0 if the server on this machine can reach its store, or if a worker here is reporting to Redis."""
    print(_workers_here() if worker else _server_health(port))


def _server_health(port: int) -> str:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
            connection.request("GET", "/api/v1/health")
            reply = connection.getresponse()
            report = reply.read().decode(errors="replace")
    except (OSError, HTTPException) as error:
        sys.exit(f"No server answers on port {port}: {error}")
    return report if reply.status == 200 else sys.exit(report)


def _workers_here() -> str:
    from hopfscope.jobs.backend import Unavailable
    from hopfscope.jobs.distributed.store import RedisStore

    settings, _ = _service_settings()
    try:
        workers = RedisStore(settings.required_redis_url(), settings.redis_timeout_seconds).workers()
    except Unavailable as error:
        sys.exit(str(error))
    here = [
        info.model_dump_json() for info in workers if info.host == socket.gethostname() and any(info.slots.values())
    ]
    return "\n".join(here) or sys.exit("No worker on this machine is reporting to Redis.")


@contextmanager
def _watched(title: str) -> Iterator["Work"]:
    """Work whose progress shows on a terminal, and nowhere otherwise."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from hopfscope.core.work import Work
    from hopfscope.jobs.computing.compiling import MESSAGE, before_compiling

    class ShownWork(Work):
        def report(self, fraction: float, message: str = "") -> None:
            bar.update(task, completed=fraction, description=f"{title}: {message}" if message else title)

    console = Console(stderr=True, markup=False)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not sys.stderr.isatty())
    with bar, before_compiling(lambda: console.out(MESSAGE, highlight=False)):
        task = bar.add_task(title, total=1)
        yield ShownWork()


@contextmanager
def _ending_at_an_interrupt() -> Iterator[None]:
    """Leave at once, with the shell's status for Ctrl-C, however busy the compiler and its assistants are."""
    import psutil

    try:
        yield
    except KeyboardInterrupt:
        for assistant in psutil.Process().children():
            with suppress(psutil.NoSuchProcess):
                assistant.kill()
        sys.stderr.flush()
        os._exit(128 + signal.SIGINT)


def _model(name: str) -> "str | ModelFile":
    """A file of that name comes before a built-in model."""
    from hopfscope.models.catalogue import all_builtin_ids
    from hopfscope.models.file import read_model_file

    is_a_word = re.fullmatch(r"\w[\w-]*", name) is not None
    if not is_a_word or (os.path.exists(name) and not os.path.isdir(name)):
        return read_model_file(_read(Path(name)))
    if name not in all_builtin_ids():
        raise Refusal(f"There is no file `{name[:100]}`. {unknown('built-in model', name, all_builtin_ids())}")
    return name


def _tell(message: str) -> None:
    """The message may quote the user's text, which must not steer the terminal."""
    print("".join(c if c.isprintable() else repr(c)[1:-1] for c in message), file=sys.stderr)


def _read(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise Refusal(f"Cannot read {path}: {error.strerror}.") from None


def _service_settings() -> tuple["Settings", "ServiceLimits"]:
    from hopfscope.jobs.logs import configure_logs
    from hopfscope.jobs.settings import ServiceLimits, Settings

    configure_logs(settings := Settings())
    return settings, ServiceLimits()


def _bind(host: str, port: int) -> socket.socket:
    """Bound before anything slow happens, so that a port in use is reported at once."""
    try:
        # `localhost` means 127.0.0.1 to most clients, so IPv4 comes first.
        family, kind, protocol, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        bound = socket.socket(family, kind, protocol)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(address)
    except OSError as error:
        raise Refusal(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port.") from None
    return bound


def main(table: str = "hopfscope.registry") -> None:
    """The entry point. `table` is the module whose analyses are served."""
    hold_blas_to_one_thread()
    try:
        with naming_bad_settings():
            app(obj=table, prog_name="hopfscope")
    except Refusal as refusal:
        _tell(refusal.detail)
        sys.exit(2)
