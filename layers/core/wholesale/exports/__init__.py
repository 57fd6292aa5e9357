"""Makes files on request: the variants of a report, and exports of an operator's whole inventory."""
