import json

import pytest

from tests.support.scenarios import scenario


@pytest.fixture
def attempt(run, saved, tmp_path):
    def call(text, kind, *flags):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        status, out, err = run("import", saved(scenario()), tmp_path / "table.csv", "--as", kind, *flags)
        return json.loads(out)["segments" if kind == "population" else kind] if status == 0 else None, err

    return call
