"""The station command. `main` lists the commands, and each has three steps:

1. Parse its arguments, with `options`, `filters` and `facts`.
2. Call one operation.
3. Print its result, with `output`.

Nothing heavy is imported at the top of a module here, so that `--help` is quick.
"""
