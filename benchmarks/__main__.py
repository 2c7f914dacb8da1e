import argparse
import json
from importlib import import_module

from benchmarks import harness, report

PARTS = [
    "kernels",
    "exact",
    "filter",
    "products",
    "quench",
    "ising",
    "levels",
    "crossover",
    "overhead",
    "parallel",
    "sharing",
    "largest",
    "streaming",
    "mps",
    "schedule",
    "finite_chi",
    "two_limits",
    "bias",
    "kills",
    "claims",
    "collapse",
    "scaling",
    "growth",
]

parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
parser.add_argument("--full", action="store_true", help="the sizes of docs/performance.md")
parser.add_argument("--lanes", type=int, default=1, help="measurements to run at once")
options = parser.parse_args()
harness.LANES = options.lanes

folder = harness.ROOT / "results" / ("bench-full" if options.full else "bench")
folder.mkdir(parents=True, exist_ok=True)
for part in options.parts or PARTS:
    module = import_module(f"benchmarks.{part}")
    rows = list(module.run(options.full))
    print(f"## {module.__doc__.splitlines()[0]}\n\n{report.markdown(rows)}", flush=True)
    (folder / f"{part}.json").write_text(json.dumps(rows, indent=1))
results = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
if {"exact", "mps"} <= set(results):
    report.plot(results, folder / "speed.png")
