import json

import numpy as np
import pytest

from analytics.science.experiments.report import Chart, Headline, HeatMap, Report, Series, Table

BAND = Series("A", np.arange(2), np.array([0.5, np.nan]), low=[0.4, 0.1], high=[0.6, 0.2])
REPORT = Report(
    "Title",
    [Headline("AUC", "0.9")],
    [
        Table("T", ["Name", "Count", "Rate"], [["a", np.int64(3), np.float32(-0.01)]]),
        Chart("lines", "C", "x", "y", [BAND, Series("B", [1], [2.0])]),
        HeatMap("H", "x", "y", "z", [1, 2], [5], np.array([[0.1, np.inf]])),
    ],
    ["A note"],
    {"auc": {"alone": np.float64(0.9)}},
)


def test_a_report_survives_strict_json():
    stored = json.loads(json.dumps(REPORT.to_dict(), allow_nan=False))
    assert stored["auc"] == {"alone": 0.9}
    assert stored["blocks"][1]["series"][0]["y"] == [0.5, None]
    again = Report.from_dict(stored)
    assert again.to_dict() == stored
    assert list(again.csv_rows()) == list(REPORT.csv_rows())


def test_another_format_is_refused():
    with pytest.raises(ValueError, match="format 1, not 2"):
        Report.from_dict({**REPORT.to_dict(), "format": 2})


def test_every_block_reads_as_a_table():
    table, chart, heat_map = (block.as_table().shown_rows() for block in REPORT.blocks)
    assert table == [["a", "3", "0.0"]]
    assert chart[1:] == [["A", "1", "–", "0.100", "0.200"], ["B", "1", "2.000", "–", "–"]]
    assert heat_map == [["5", "0.10", "–"]]
    aligned = Chart("bars", "C", "x", "y", [Series("A", ["p"], [1]), Series("B", ["p"], [2])])
    assert aligned.as_table().shown_rows() == [["p", "1", "2"]]
