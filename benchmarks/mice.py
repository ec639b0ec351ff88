"""Makes wt-01.npz and wt-02.npz from the public files of Wang et al. (2021).

    python benchmarks/mice.py PATH/mice_threshold/micedata [FOLDER]

Each mouse's folder has a file splLL.mat for each level. Of its records, those of the usual length
are kept, each once. FOLDER is ../shared/data/abr-mouse by default, and no file is replaced.
"""

import argparse
from pathlib import Path

import numpy as np
import scipy.io

MICE = Path(__file__).resolve().parents[2] / "shared" / "data" / "abr-mouse"
SFREQ, SAMPLES, FREQUENCY = 24414.0625, 366, 16000


def records(path):
    found = scipy.io.loadmat(path, simplify_cells=True)["ABR"]
    rows = np.array([own["p"] for own in found if np.shape(own["p"]) == (SAMPLES,)], np.float32)
    first = np.sort(np.unique(rows, axis=0, return_index=True)[1])
    print(f"{path}: {len(first)} of {len(found)} records")
    return rows[first]


def convert(folder, target):
    levels = {
        int(path.stem[3:]): records(path) for path in sorted(folder.glob("spl[0-9][0-9].mat"))
    }
    if not levels:
        raise SystemExit(f"{folder} holds no file such as spl20.mat")
    level = np.repeat(list(levels), [len(rows) for rows in levels.values()]).astype(np.float32)
    labels = {"level": level, "frequency": np.full_like(level, FREQUENCY)}
    with target.open("xb") as file:
        np.savez(
            file, sweeps=np.concatenate(list(levels.values())), sfreq=SFREQ, tmin=0.0, **labels
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("originals", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=MICE)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    for name in "wt-01", "wt-02":
        if (target := given.folder / f"{name}.npz").exists():
            print(f"{target} is there already")
        else:
            convert(given.originals / name, target)
