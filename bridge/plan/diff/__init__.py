"""How two plans differ, for `diff`, `import`, the page and the log."""
