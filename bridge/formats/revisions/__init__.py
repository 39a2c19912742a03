"""A mapping from one revision to the next: how two differ, and a new patch taken into one."""
