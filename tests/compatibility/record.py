"""Records the installed release: `python tests/compatibility/record.py FOLDER RESULTS`.

RESULTS is the results.json of `sleepbench report` with an empty data folder. No record is ever
replaced. Add the checksums of the new ones to records.sha256.
"""

import json
import sys
import tempfile
from pathlib import Path

import shapes
import surface
import usage

import sleepbench as sb


def records(scratch, results):
    objects = surface.public_objects()
    yield "signatures", {name: shapes.signature(thing) for name, thing in objects.items()}
    yield "commands", {name: shapes.flags(command) for name, command in surface.commands().items()}
    yield "defaults", {key: shapes.plain(value) for key, value in sb.Settings().to_dict().items()}
    with usage.inside(scratch):
        usage.write_inputs(scratch)
        seen = set()
        yield "returned", shapes.shape(usage.returned(), seen)
        yield "written", shapes.shape(usage.written(scratch), seen)
        yield "studied", shapes.shape(usage.studied(), seen)
    yield "reported", shapes.shape(usage.contents(results), seen)


if __name__ == "__main__":
    folder, results = (Path(argument).absolute() for argument in sys.argv[1:])
    print(f"Recording {sb.__file__}")
    with tempfile.TemporaryDirectory() as scratch:
        for name, record in records(Path(scratch), results):
            with (folder / f"{name}.json").open("x", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps(record, indent=1) + "\n")
    if not (folder / "night.edf").exists():
        sb.write_edf(sb.simulate_night(0.25, 40, 1, roles=["flow", "spo2"]), folder / "night.edf")
