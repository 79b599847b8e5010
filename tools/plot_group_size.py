"""Draw the table of whole meetings in docs/accuracy.md, for docs/choosing.md."""

from itertools import takewhile
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
LINES = {
    "Muse, tones": ("Muse, tones", {"color": "#b3541e", "marker": "s"}),
    "Muse, visual": ("Muse, flashes", {"color": "#8a6d00", "marker": "D"}),
    "Spellers, Cz and Pz": ("Cz and Pz, flashes", {"color": "#1f5fbf", "marker": "o"}),
    "Spellers, all 8": ("8 channels, flashes", {"color": "#17735a", "marker": "^"}),
}


def read_table() -> dict[str, list[tuple[int, float, float]]]:
    """Return the seats, the width and the error for each kind of recording, in points."""
    text = (DOCS / "accuracy.md").read_text()
    lines = text.split("<!-- table: meetings -->")[1].strip().splitlines()
    rows = {}
    for line in takewhile(bool, lines[2:]):
        name, case, seats, _, _, errors, widths, *_ = map(str.strip, line.split("|")[1:])
        if case == "recorded":
            sizes = zip(seats.split("/"), widths.split("/"), errors.split("/"), strict=True)
            rows[name] = [(int(n), 100 * float(w), 100 * float(e)) for n, w, e in sizes]
    return rows


def main() -> None:
    figure, rows = Figure(figsize=(9, 3.4), layout="constrained"), read_table()
    widths, errors = figure.subplots(1, 2)
    for name, (label, style) in LINES.items():
        seats, width, error = zip(*rows[name], strict=True)
        widths.plot(seats, width, markersize=4, **style)
        errors.plot(seats, error, label=label, markersize=4, **style)
    widths.axhline(200 / 3, color="#666", linestyle="--", linewidth=1)
    for panel, title, top in ((widths, "Width of the range", 100), (errors, "Mean error", 30)):
        panel.set(title=title, xlabel="Seats", xscale="log", ylim=(0, top))
        panel.set_xticks(seats, map(str, seats))
        panel.minorticks_off()
        panel.grid(axis="y", color="#e4e4e4")
        panel.spines[["top", "right"]].set_visible(False)
    widths.set_ylabel("Percentage points")
    figure.legend(frameon=False, loc="outside right center")
    figure.savefig(DOCS / "pictures" / "group-size.png", dpi=100)


if __name__ == "__main__":
    main()
