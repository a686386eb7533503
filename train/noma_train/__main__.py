"""The entry point of `noma-gym`, and of `python -m noma_train`."""

import sys


def main() -> None:
    try:
        from noma_train.cli.app import app
        from noma_train.cli.scenario_options import spread_trace_files
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    app(spread_trace_files(sys.argv[1:]), prog_name="noma-gym")


if __name__ == "__main__":
    main()
