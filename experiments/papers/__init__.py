"""The four papers' experiments. Each module has `run(size, folder)`, which returns Markdown."""
