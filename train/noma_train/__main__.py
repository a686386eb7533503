"""The entry point of `noma-gym`, and of `python -m noma_train`."""

import atexit
import gc
import io
import logging
import sys


def _prepare_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output may have a narrow encoding, such as cp1252 on Windows.
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("noma_gym")  # it says when the wait is for the compiler
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())


def main() -> None:
    # Importing and compiling make millions of lasting objects, which collections keep scanning.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # or the last collection would take half a second
    _prepare_output()
    try:
        from noma_train.cli.app import app
        from noma_train.cli.scenario_options import spread_trace_files
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    app(spread_trace_files(sys.argv[1:]), prog_name="noma-gym")


if __name__ == "__main__":
    main()
