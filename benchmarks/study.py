"""The transformer study beside an earlier commit: python benchmarks/study.py [COMMIT]

Both run the earlier commit's study file from the command line, in turns, each with an empty cache.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "1def8e1"
ROUNDS = 5


def seconds(source: Path, study: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "sdmodels", "run", str(study), "--out", f"{scratch}/out"]
        environment = os.environ | {"SDMODELS_CACHE": f"{scratch}/cache"}
        start = time.perf_counter()
        subprocess.run(command, cwd=source, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start


def main(commit: str = FIRST_RELEASE) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        for source in (earlier, ROOT):
            subprocess.run([sys.executable, "-m", "compileall", "-q", source / "sdmodels"], check=True)
        study = earlier / "scenarios" / "transformer.toml"
        ratios = []
        for _ in range(ROUNDS):
            before = seconds(earlier, study)
            now = seconds(ROOT, study)
            ratios.append(now / before)
            print(f"{commit}: {before:.1f} s, this checkout: {now:.1f} s", flush=True)
    print(f"Ratio: median {statistics.median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
