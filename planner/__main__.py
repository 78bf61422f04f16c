"""The `planner` command."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def main() -> None:
    """Load `cli` and `tui` by their place, since a user's modules of those names may come first on the path."""
    package = Path(__file__).parent
    places = [str(package / "_apps"), str(package.parent)]  # in a wheel; in a checkout
    for name in ("cli", "tui"):
        spec = PathFinder.find_spec(name, places)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
    import_module("cli.app").main()


if __name__ == "__main__":
    main()
