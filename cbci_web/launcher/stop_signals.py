"""Ctrl-C, SIGTERM and SIGHUP all raise KeyboardInterrupt, so that one clean-up serves them all."""

import signal
import sys
import threading

_SIGNALS = [getattr(signal, name, signal.SIGINT) for name in ("SIGINT", "SIGTERM", "SIGHUP")]
_AGAIN_AFTER_S = 0.1


def interrupt() -> None:
    for number in _SIGNALS:
        is_ctrl_c = number == signal.SIGINT
        signal.signal(number, signal.default_int_handler if is_ctrl_c else _as_ctrl_c)
    sys.unraisablehook = _interrupt_again


def ignore() -> None:
    """A second Ctrl-C must not interrupt the clean-up."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _as_ctrl_c(*_: object) -> None:
    """An event loop may swallow an exception, but it has a safe handler of its own for Ctrl-C."""
    signal.raise_signal(signal.SIGINT)


def _interrupt_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised in a finaliser, and the program would run on."""
    if lost.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(lost)
        return
    main_thread = threading.main_thread().ident
    threading.Timer(_AGAIN_AFTER_S, signal.pthread_kill, (main_thread, signal.SIGINT)).start()
