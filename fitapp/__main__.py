import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` looks in the current folder first, where a person's own engine.py would hide ours.
    if Path(sys.path[0]) == Path.cwd() != Path(__file__).parents[1]:
        del sys.path[0]

    from fitapp.cli import main

    main()
