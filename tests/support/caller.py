"""A Python program on a board, which makes the system calls that a test spells out."""

import ast
import subprocess
import sys

# Evaluates one expression a line, and answers with its value or its errno.
_LOOP = """
import sys
for line in sys.stdin:
    try:
        print(eval(line), flush=True)
    except OSError as error:
        print(-error.errno, flush=True)
"""


class Caller:
    """`program` defines what the expressions use, and a `connect`, which is called first."""

    def __init__(self, board, program, **options):
        command = [sys.executable, "-c", program + _LOOP]
        self.process = board.popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **options)
        assert self("connect()") is None

    def ask(self, expression):
        print(expression, file=self.process.stdin, flush=True)

    def answer(self):
        return ast.literal_eval(self.process.stdout.readline())

    def __call__(self, expression):
        self.ask(expression)
        return self.answer()
