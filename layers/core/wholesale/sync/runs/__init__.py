"""Sync runs: a whole file of the provider's, planned before it is written, and possible to undo.

A run goes through the processor and the workers as a large task does, but twice:

1. `cutting` splits the file into chunks by product id.
2. `worker` plans each chunk with `planning`, or with `undoing` for an undo. Nothing is written.
3. `processor` adds the plans up, and holds the run if `brake` says so. A dry run ends here.
4. `worker` writes the products that the plan changes, and stores each one's earlier state first.
5. `report` puts the results in the file's order.
"""
