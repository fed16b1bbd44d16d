"""Replay sets of crowd judgements through `steward consensus replay`.

    python benchmarks/consensus.py FOLDER

FOLDER is a set, or holds sets: folders with answers.csv (item,worker,label) and truth.csv
(item,truth). Every tenth item is checked and accuracy is measured on the others, averaged over the
ten offsets.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean

EVERY = 10
STEWARD = Path(sys.executable).with_name("steward")


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def replay(answers, checked, options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "checked.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("item", "truth"), *checked.items()])
        command = [STEWARD, "consensus", "replay", answers, "--checked", path, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return list(csv.DictReader(done.stdout.splitlines()))


def measure(folder, options):
    truth = {row["item"]: row["truth"] for row in rows(folder / "truth.csv")}
    labels = defaultdict(list)
    for row in rows(folder / "answers.csv"):
        labels[row["item"]].append(row["label"])
    items = [item for item in labels if item in truth]

    def majority_is_right(item):
        """A tie counts as half."""
        share = labels[item].count(truth[item]) / len(labels[item])
        return 0.5 if share == 0.5 else share > 0.5

    runs = []
    for offset in range(EVERY):
        checked = {item: truth[item] for item in items[offset::EVERY]}
        results = replay(folder / "answers.csv", checked, options)
        runs.append([r for r in results if r["item"] in truth and r["item"] not in checked])

    def mean(of):
        return fmean(fmean(map(of, run)) for run in runs)

    def is_right(row):
        return row["verdict"] == truth[row["item"]]

    settled = [is_right(row) for run in runs for row in run if row["settled"] == "1"]
    return (
        folder.name,
        str(len(items)),
        f"{fmean(map(majority_is_right, items)):.1%}",
        f"{fmean(len(labels[item]) for item in items):.1f}",
        f"{mean(is_right):.2%}",
        f"{mean(lambda row: int(row['reviews'])):.2f}",
        f"{mean(lambda row: row['settled'] == '1'):.1%}",
        f"{fmean(settled):.1%}" if settled else "-",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--lead", default="3", help="the lead that settles a case")
    asked = parser.parse_args()
    sets = sorted(path.parent for path in asked.folder.rglob("answers.csv"))
    if not sets:
        parser.error(f"there is no answers.csv in {asked.folder}")
    print("| Set | Items | Majority | Reviews | Steward | Reviews | Settled | Right if settled |")
    print("|---" * 8 + "|")
    for folder in sets:
        print("|", " | ".join(measure(folder, ["--lead", asked.lead])), "|", flush=True)


if __name__ == "__main__":
    main()
