import io
import unicodedata
import zipfile

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from participants import roster
from participants.models import Cohort, Participant

CLEAN = "Name,Email\nZoë Müller,zoe@example.org\nJosé Núñez,jose@example.org\n"
PEOPLE = [("Zoë Müller", "zoe@example.org"), ("José Núñez", "jose@example.org")]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", content)
    return file.getvalue()


def preview(office, cohort, text):
    file = SimpleUploadedFile("roster.csv", text.encode())
    return office.post(reverse("roster-preview", args=[cohort.pk]), {"file": file})


def confirm(office, cohort, page):
    office.post(reverse("roster-confirm", args=[cohort.pk]), {"signed": page.context["signed"]})
    return sorted(cohort.participants.values_list("name", "email"))


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "title and gaps": ("Participant\nSpring, 2026\n,\n" + CLEAN.replace("\n", "\n\n")).encode(),
    "joined": CLEAN.replace("José", "Name,Email\nJosé").encode(),
    "columns": (
        "E-MAIL , Team, SURNAME,First name\nZOE@example.org,A,Müller,Zoë\n"
        "José <jose@example.org>,B,Núñez\xa0,José"
    ).encode(),
    "name and surname": CLEAN.replace("Name", "Name,Surname").replace(" ", ",").encode(),
    "xlsx": workbook(
        [["Read me"]], [["Spring"], [], [None, "name", "email"], *([7, *p] for p in PEOPLE)]
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_roster_reads_the_same_however_it_was_saved(way):
    assert [(person.name, person.email) for person in roster.read(SAVED[way]).people] == PEOPLE


UNREADABLE = {
    "is empty": b"\n\n",
    "No header": b"Ann,ann@example.org\n",
    "nobody below": b"Name,Email\n",
    "larger than 2 MB": b"x" * 2_000_001,
    "more than 5,000": b"Name\n" + b"Ann\n" * 5001,
    "not a readable xlsx": zipped("nonsense"),
    "too large once unpacked": zipped(" " * 20_000_001),
    "Save it as CSV": b"\xd0\xcf\x11\xe0 an old workbook",
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_an_unreadable_file_names_the_cause(cause):
    with pytest.raises(roster.RosterError, match=cause):
        roster.read(UNREADABLE[cause])


def test_an_unquoted_comma_does_not_cut_a_name_short():
    [person] = roster.read(b"Email,Name\nann@example.org,Lee, Ann\n").people

    assert "more cells than the header" in person.fault


def test_a_preview_saves_nothing_and_importing_twice_doubles_nobody(office, cohort):
    text = CLEAN + "No Address,\nZOË MÜLLER,Zoe@example.org\nZoë Müller,namesake@example.org\n"
    page = preview(office, cohort, text)
    assert not Participant.objects.exists()

    expected = sorted([*PEOPLE, ("No Address", ""), ("Zoë Müller", "namesake@example.org")])
    assert confirm(office, cohort, page) == expected
    assert confirm(office, cohort, page) == expected
    assert "in the cohort already" in preview(office, cohort, text).text


def test_adding_addresses_to_a_list_of_names_doubles_nobody(office, cohort):
    confirm(office, cohort, preview(office, cohort, "Name\nZoë Müller\nJosé Núñez\n"))

    assert confirm(office, cohort, preview(office, cohort, CLEAN)) == sorted(PEOPLE)


def test_one_bad_row_keeps_everyone_out(office, cohort):
    page = preview(office, cohort, CLEAN + "\n,a@example.org\n<b>Bo,bo@\nEve,zoe@example.org\n")

    assert [(step.person.line, step.fault) for step in page.context["faults"]] == [
        (5, "The name is missing."),
        (6, "This is not an email address."),
        (7, "Row 2 has this email, with another name."),
    ]
    assert "&lt;b&gt;Bo" in page.text
    assert confirm(office, cohort, page) == []


def test_a_preview_is_good_for_its_own_cohort_only(office, cohort):
    other = Cohort.objects.create(name="Other")

    assert confirm(office, other, preview(office, cohort, CLEAN)) == []


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        (["Ия Ли", "Юрий Ким"], "cp1251"),
        (["王芳", "李明"], "gbk"),
        (["김민수"], "cp949"),
        (["Νίκος Παππάς"], "cp1253"),
        (["Åsa Öberg", "Zoë"], "cp1252"),
    ],
)
def test_a_short_list_in_a_legacy_code_page_is_guessed(names, code_page):
    people = roster.read("\n".join(["Name", *names]).encode(code_page)).people
    assert [person.name for person in people] == names


def test_the_preview_lets_the_administrator_choose_the_encoding(office, cohort):
    address, name = reverse("roster-preview", args=[cohort.pk]), "Ayşe Yılmaz"  # noqa: RUF001
    file = SimpleUploadedFile("roster.csv", f"Name\n{name}".encode("cp1254"))
    guessed = office.post(address, {"file": file})
    assert guessed.context["steps"][0].person.name != name
    assert f"Turkish: {name}" in guessed.text

    chosen = office.post(address, {"kept": guessed.context["kept"], "encoding": "cp1254"})

    assert confirm(office, cohort, chosen) == [(name, "")]
    assert "out of date" in office.post(address, {"kept": "x", "encoding": "cp1254"}).text
