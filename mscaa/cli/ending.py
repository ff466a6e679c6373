"""How a command ends when it does not finish: with what words, and with what exit status."""

import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from typer.core import TyperGroup

from mscaa.errors import InputError
from mscaa.version import __version__

BAD_INPUT, CRASHED = 2, 3
#: Shells report a signal as this plus its number: 130 for Ctrl-C, and 141 for a closed pipe.
_SIGNALLED, _CLOSED_PIPE = 128, 141
#: From a job scheduler or `kill`, from a terminal that closes, and from Ctrl-Break on Windows.
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class _Stopped(KeyboardInterrupt):
    """A signal that is answered as Ctrl-C is."""


class Commands(TyperGroup):
    """Takes first the exceptions that Typer would turn into status 1, which means "did not converge"."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as stop:
            number = stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT
            _leave(" ".join(["Interrupted.", *getattr(stop, "__notes__", [])]), _SIGNALLED + number)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it on leaving.
            sys.exit(_CLOSED_PIPE)
        except EOFError:
            _crash()


@contextmanager
def ending() -> Iterator[None]:
    try:
        with _signals_as_interrupts(), _notices_printed():
            yield
    except InputError as error:
        _leave(str(error), BAD_INPUT)
    except MemoryError:
        _leave("Out of memory. Use fewer --workers, draws or iterations, or a larger computer.", CRASHED)
    except Exception as error:
        if isinstance(error, OSError) and error.filename is not None:
            _leave(f"{error.filename}: cannot be used ({error.strerror}). Check the path.", BAD_INPUT)
        _crash()


def _crash() -> NoReturn:
    traceback.print_exc()
    _leave(f"\nmscaa {__version__} met an unexpected error. Please report it, with the lines above.", CRASHED)


def _leave(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Except those that the user has turned off, as `nohup` does."""

    def stop(number: int, frame: object) -> None:
        raise _Stopped(number)

    in_charge = threading.current_thread() is threading.main_thread()
    numbers = [number for number in _STOPS if in_charge and signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)  # A progress bar swaps `sys.stderr`.


@contextmanager
def _notices_printed() -> Iterator[None]:
    logger, printer = logging.getLogger("mscaa"), _Printer(logging.WARNING)
    logger.addHandler(printer)
    try:
        yield
    finally:
        logger.removeHandler(printer)
