"""Registers the subcommands of `wholesale provider`."""

import typer

from wholesale.cli import exporting, keys, task_lists
from wholesale.cli.provider import importing, operators, products, runs, stack, sync
from wholesale.cli.verify import command

app = typer.Typer(help="Manage operators, keys, products, sync runs and the stack.", no_args_is_help=True)
app.add_typer(operators.app, name="operator")
app.add_typer(keys.operators, name="key")
app.add_typer(products.app, name="product")
app.add_typer(runs.app, name="run")

app.command()(sync.sync)
app.command()(runs.runs)
app.command("import")(importing.import_file)
app.command("export")(exporting.export_all)
app.command()(products.products)
app.command()(products.find)
app.command("tasks")(task_lists.all_tasks)
app.command()(stack.bootstrap)
app.command()(stack.redrive)
app.command()(stack.reindex)
app.command()(command.verify)
