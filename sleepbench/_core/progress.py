"""Progress of a long loop, in a terminal, a log or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each item."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    in_notebook = "ipykernel.kernelapp" in sys.modules and not sys.stdout.isatty()
    console = Console(stderr=True, force_jupyter=False)
    has_bar = console.is_terminal and not in_notebook
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not has_bar) as bar:
        task = bar.add_task(escape(title), total=total)

        def advance() -> None:
            bar.advance(task)
            done = int(bar.tasks[0].completed)
            line = f"{title}: {done}/{total}"
            if in_notebook:
                print(line if done < total else " " * len(line), end="\r", flush=True)
            elif not has_bar and total > 1 and 10 * done % total < 10:  # each tenth
                print(line, file=sys.stderr)

        yield advance
