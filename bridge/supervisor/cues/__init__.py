"""Scenes as they are called: `state` has the rules, and each way of calling has a file."""
