"""Draw the AUC against calibration length for docs/methods.md.

cbci accuracy FOLDER --json |
    python tools/plot_calibration_length.py docs/pictures/calibration-length.png
"""

import json
import sys

from matplotlib.figure import Figure

LINES = (
    ("with_cohort", "With a cohort", {"color": "#1f5fbf", "marker": "o"}),
    ("alone", "Alone", {"color": "#b3541e", "marker": "s", "linestyle": "--"}),
)


def main(path: str) -> None:
    """Read the report from standard input, and save the picture at `path`."""
    lengths = json.load(sys.stdin)["sources"]["lengths"]
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    panels = figure.subplots(1, len(lengths), sharey=True, squeeze=False)[0]
    for panel, (name, rows) in zip(panels, lengths.items(), strict=True):
        targets = [row["targets"] for row in rows]
        for key, label, style in LINES:
            panel.plot(targets, [row[key] for row in rows], label=label, markersize=4, **style)
        panel.set(title=name, xlabel="Calibration targets", xticks=range(0, 61, 10), ylim=(0.48, 1))
        panel.grid(axis="y", color="#e4e4e4")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Single-trial AUC")
    panels[0].legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1])
