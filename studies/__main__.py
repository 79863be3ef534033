"""`python -m studies` is the `redesign` command."""

import os
import sys

if __name__ == "__main__":
    # `-m` puts the working folder first on the path, where a user's signal.py would replace
    # Python's. Even pathlib is not safe to import before that is undone.
    home = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
    if not sys.flags.safe_path and sys.path[0] == os.getcwd() != home:  # noqa: PTH109
        del sys.path[0]

    from studies.cli import main

    main()
