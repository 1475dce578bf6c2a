"""python -m tests.benchmarks [SECTION ...] prints the measured tables of the manual."""

import sys
import warnings

from threadpoolctl import threadpool_limits

from tests.benchmarks import (
    around,
    automatic,
    bands,
    cluster,
    explorer,
    judged,
    loops,
    measured,
    precision,
    reading,
    scale,
    speed,
    waiting,
)

SECTIONS = {
    "methods": speed.methods,
    "common": speed.common,
    "precision": precision.agreement,
    "limits": precision.limits,
    "loops": loops.loops,
    "also": speed.also,
    "threads": speed.threads,
    "single": speed.single,
    "growth": speed.growth,
    "memory": speed.memory,
    "startup": speed.startup,
    "processes": waiting.processes,
    "graph": scale.graph,
    "store": scale.store,
    "wall": scale.wall_time,
    "conversion": scale.conversion,
    "cluster": cluster.costs,
    "text": reading.text,
    "automatic": automatic.scores,
    "learning": automatic.learning,
    "applying": automatic.applying,
    "artefacts": automatic.artefacts,
    "doubts": automatic.doubts,
    "measured": measured.scores,
    "judged": judged.scores,
    "uncertainty": automatic.uncertainty,
    "small": measured.small_sets,
    "sheet": measured.sheet,
    "explorer": explorer.latency,
    "opening": explorer.opening,
    "despike": around.despiking,
    "backgrounds": around.backgrounds,
    "both": around.both,
    "areas": around.areas,
    "bands": bands.speed,
    "recipes": bands.recipes,
    "tables": bands.memory,
    "intervals": bands.coverage,
}
SLOW = (
    "store",
    "conversion",
    "cluster",
    "processes",
    "common",
    "precision",
    "limits",
    "automatic",
    "doubts",
    "measured",
    "small",
    "sheet",
    "explorer",
    "opening",
    "despike",
    "backgrounds",
    "judged",
    "uncertainty",
    "tables",
    "intervals",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"no section {unknown}: choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in sys.argv[1:] or [name for name in SECTIONS if name not in SLOW]:
            SECTIONS[name]()
