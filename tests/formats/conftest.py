"""What the tests of `import` share."""

import openpyxl
import pytest
from click.testing import CliRunner

from bridge.cli.commands import cli
from bridge.mapping.load import load_mapping
from tests.support.importing import saved


@pytest.fixture
def run(tmp_path):
    """Imports text as CSV, or a workbook. Gives the plan, or None if it was refused, and what was printed."""

    def run(content, *options, name="patch.csv"):
        if isinstance(content, openpyxl.Workbook):
            content = saved(content)
        file, mapping = tmp_path / (name if isinstance(content, str) else "patch.xlsx"), tmp_path / "show.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        mapping.unlink(missing_ok=True)
        arguments = ["import", str(file), "-o", str(mapping), "--chip", "TC1903A", *options]
        done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert (done.exit_code == 0) == mapping.exists()
        return load_mapping(mapping) if mapping.exists() else None, done.output

    return run
