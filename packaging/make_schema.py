"""Writes `docs/scenario.schema.json` from the scenario model. Run it after changing `scenario/schema.py`."""

import json
from pathlib import Path

from healthprio.scenario.schema import Scenario

TARGET = Path(__file__).resolve().parents[1] / "docs" / "scenario.schema.json"


def schema_text() -> str:
    schema = Scenario.model_json_schema()
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "HealthPrio scenario",
        "description": "The keys, types and bounds of a .healthprio file. "
        "Rules that span several values are in file-format.md.",
    }
    rest = {key: value for key, value in schema.items() if key not in head}
    return json.dumps(head | rest, indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    TARGET.write_text(schema_text(), encoding="utf-8", newline="\n")
