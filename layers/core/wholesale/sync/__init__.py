"""The provider's sync: bringing the inventory up to date with an export from its order system.

A line passes through these modules in order:

1. `reading` takes it from a file, with `table` for a CSV file or a workbook.
2. `importing` receives it in a request, and gives it a result.
3. `lines` merges it into the stored product, with `columns`, `dates`, `places` and `relies_on`.
4. `provider/writer.py` saves the result, by the rules in `inventory/provider_writes.py`.

A whole file skips `importing`. It becomes a run, which `runs` plans and writes with steps 3 and 4.

The rule that keeps operators' values is in `inventory/three_way.py`, as a task's write uses it too.
"""
