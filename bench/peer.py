#!/usr/bin/env python3
"""One property on one PRISM model, by Storm. Prints its value and its seconds as the last line, in JSON."""

import argparse
import importlib
import json
import re
import tempfile
import time
from pathlib import Path


def storm_options(setting: str) -> list[str]:
    """`plain`, or a Krylov method with a preconditioner and perhaps a precision, as in `bicgstab-ilu-1e-9`."""
    if setting == "plain":
        return []
    method, preconditioner, *precision = setting.split("-", 2)
    options = ["--eqsolver", "gmm++", "--gmm++:method", method, "--gmm++:precond", preconditioner]
    return options + ["--precision", *precision] if precision else options


def without_defaults(text: str, constants: str) -> str:
    """Storm takes a value only for a constant that the model leaves open."""
    for name in re.findall(r"(\w+)=", constants):
        text = re.sub(rf"(?m)^(\s*const\s+(?:\w+\s+)?{name})\s*=[^;]*;", r"\1;", text)
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--const", default="")
    parser.add_argument("--prop", required=True)
    parser.add_argument("--setting", default="plain")
    asked = parser.parse_args()
    # Loaded by name, so that the type check does not need Storm installed.
    storm, tuning = importlib.import_module("stormpy"), importlib.import_module("stormpy.developer")
    tuning.set_log_level(tuning.LogLevel.ERR)
    if options := storm_options(asked.setting):
        tuning.set_from_exploded_string(options)

    with tempfile.NamedTemporaryFile("w", suffix=".sm") as copy:
        copy.write(without_defaults(Path(asked.model).read_text(), asked.const))
        copy.flush()
        marks = [time.perf_counter()]
        model = storm.parse_prism_program(copy.name, prism_compatibility=True)
    questions = storm.parse_properties(asked.prop, model)
    if asked.const:
        model, questions = storm.instantiate_constants(model, asked.const, questions)
    chain = storm.build_model(model, questions)
    marks.append(time.perf_counter())
    settings = tuning.EnvironmentBuilder.build_environment()
    found = storm.model_checking(chain, questions[0], only_initial_states=True, environment=settings)
    marks.append(time.perf_counter())
    seconds = {"generate": marks[1] - marks[0], "solve": marks[2] - marks[1], "total": marks[2] - marks[0]}
    print("\n" + json.dumps({"value": float(found.get_value(chain.initial_states[0])), "seconds": seconds}))


if __name__ == "__main__":
    main()
