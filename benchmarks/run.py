"""Run every benchmarks/bench_*.py, or those named: ``make bench ONLY=carlson``."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    folder = Path(__file__).parent
    scripts = [folder / f"bench_{name}.py" for name in sys.argv[1:]]
    for script in scripts or sorted(folder.glob("bench_*.py")):
        print(f"\n== {script.stem.removeprefix('bench_')} ==", flush=True)
        subprocess.run([sys.executable, str(script)], check=True)
