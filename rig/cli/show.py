"""Prints a Result for a person."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from rig.cli.output import printable
from rig.result import Result, Table, shown

_MOST_ROWS = 40


def show_result(result: Result) -> None:
    console = _console()
    console.print(printable(result.title), style="bold")
    if result.simulated:
        console.print("SIMULATED DATA: no real instrument measured this.", style="bold yellow")
    for source in result.inputs[:_MOST_ROWS]:
        if source.notes:
            note = f"Read {source.path}: " + "; ".join(source.notes)
            console.print(printable(note), style="dim", soft_wrap=True)
    console.print()
    width = max((len(value.label) for value in result.headline), default=0)
    for value in result.headline:
        line = f"  {value.label:<{width}}  {shown(value.value)} {value.unit}"
        console.print(printable(line.rstrip()), soft_wrap=True)
    for table in result.tables:
        show_table(table)
    if result.method:
        console.print()
    for paragraph in result.method:
        console.print(printable(paragraph), style="dim", soft_wrap=True)
    if result.passed is not None:
        verdict, colour = ("PASSED", "green") if result.passed else ("FAILED", "red")
        console.print(f"\n{verdict}", style=f"bold {colour}")


def show_table(table: Table) -> None:
    console = _console()
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False)
    for index, name in enumerate(table.columns):
        text = any(isinstance(row[index], str) for row in table.rows[:_MOST_ROWS])
        grid.add_column(printable(name), justify="left" if text else "right", overflow="fold")
    for row in table.rows[:_MOST_ROWS]:
        grid.add_row(*(printable(shown(cell)) for cell in row))
    console.print(f"\n{printable(table.title)}", style="bold")
    console.print(grid)
    if len(table.rows) > _MOST_ROWS:
        console.print(
            f" … and {len(table.rows) - _MOST_ROWS} more rows. --tables FILE.xlsx saves all."
        )


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console
