import click
import pytest

from cbci_web.commands.tables import Table, write_into

PAGE = "Before.\n\n<!-- table: sizes -->\n\n| Old |\n| --- |\n| 1 |\n\nAfter.\n\n| Other |\n"
SIZES = Table("sizes", "Sizes", ["Seats", "Error"], [["12", "0.06"]])


def test_a_table_replaces_the_one_after_its_marker_and_nothing_else(tmp_path):
    (page := tmp_path / "page.md").write_text(PAGE)

    write_into(page, [SIZES])

    new = "| Seats | Error |\n| --- | --- |\n| 12 | 0.06 |\n"
    assert page.read_text() == PAGE.replace("| Old |\n| --- |\n| 1 |\n", new)


def test_a_page_without_a_marker_is_left_as_it_was(tmp_path):
    (page := tmp_path / "page.md").write_text(PAGE)

    with pytest.raises(click.ClickException, match="table: checks"):
        write_into(page, [SIZES, Table("checks", "Checks", ["Seats"], [])])

    assert page.read_text() == PAGE
