import gzip

import made_up_elements as made_up
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simcore
from entities.errors import InputError
from traces.elements import read_elements

FIRST, SECOND = made_up.lines()
OTHER = made_up.lines("A0001")
GOOD = made_up.text([FIRST, SECOND], OTHER)


def summary(data):
    return [
        (one.catalog_id, one.model.inclo, one.model.bstar, one.epoch) for one in read_elements(data, "f.tle")
    ]


@pytest.mark.parametrize(
    "data",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.replace("SAT", "SATÉ").encode("cp1252"),
        GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("\n", "\r").encode(),
        GOOD.replace("\n", "  \n\n").encode(),
        GOOD.replace(" ", "\xa0").encode(),
        GOOD.replace("SAT", "0 SAT").strip().encode(),
        f"# a comment\n{FIRST}\n{SECOND}      0.0  1440.0\n{OTHER[0]}\n{OTHER[1]}".encode(),
    ],
)
@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
def test_a_file_reads_the_same_however_it_was_saved(data):
    assert summary(data) == summary(GOOD.encode())
    assert [number for number, *_ in summary(data)] == [90001, 100001]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("<!DOCTYPE html><html>403</html>", "web page"),
        ("No GP data found", "It starts: 'No GP data found'"),
        ("OBJECT_NAME,MEAN_MOTION\nA,15", "OMM"),
        (GOOD.replace("53.0000", "54.0000", 1), "line 3: the checksum"),
        (GOOD[:-20], "line 6: .* cut off"),
        (f"{GOOD}NAME\n{FIRST}\n", "line 8: .* cut off"),
        (f"{FIRST}\n{OTHER[1]}", "line 2: .* satellite 100001, but .* 90001"),
        (f"{SECOND}\n{FIRST}", "line 1: this line 2 has no line 1"),
        (f"{FIRST}\n{FIRST}\n{SECOND}", "line 2: expected line 2"),
        (f"LOST\n{GOOD}", "line 2: expected line 1"),
        (f"{FIRST}\n{SECOND} {OTHER[0]}", "line 2: .* do not belong"),
        (f"{FIRST}\n{SECOND.replace('53.0000', '53.O000')}", "line 2: .* inclination"),
        (f"{FIRST}\n{made_up.signed(SECOND.replace(' 53.', '253.'))}", "line 2: .* inclination"),
        (f"{made_up.signed(FIRST[:62] + '4' + FIRST[63:])}\n{SECOND}", "line 1: .* not for SGP4"),
        (" ".join(FIRST.split()) + f"\n{SECOND}", "line 1: .* spacing"),
    ],
)
def test_damage_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=f"^f.tle.*{message}"):
        read_elements(text.encode(), "f.tle")


def test_a_packed_file_is_named_as_such():
    with pytest.raises(InputError, match="gzip"):
        read_elements(gzip.compress(GOOD.encode()), "f.tle.gz")


@given(st.integers(0, 138), st.sampled_from("0 7-.O\n"), st.booleans())
def test_one_wrong_character_never_gives_other_elements(place, char, inserted):
    text = f"{FIRST}\n{SECOND}"
    try:
        read = summary((text[:place] + char + text[place + (not inserted) :]).encode())
    except InputError:
        return
    assert read == summary(text.encode())


def test_a_wrong_checksum_can_be_accepted():
    with pytest.warns(simcore.SkyhaulWarning, match="1 line with a wrong checksum"):
        assert len(read_elements(GOOD.replace("53.0000", "54.0000", 1).encode(), "f.tle", True)) == 2


@pytest.mark.parametrize(
    ("name", "records"),
    [
        ("starlink_2026-05-30.tle", 10_395),
        ("oneweb_2026-05-30.tle", 651),
        ("geo_2026-05-30.tle", 574),
        ("iridium_next_2023-05-01.tle", 75),
        ("spacetrack_2022-01_excerpt.3le", 134),
        ("alpha5_100000.tle", 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*two weeks")
def test_real_files_are_read_whole(shared, name, records):
    facts = simcore.check(shared / "data/orbits" / name)
    assert (facts["kind"], facts["records"], facts["skipped"]) == ("orbits", records, 0)


def test_the_sgp4_verification_file_needs_its_checksums_accepted(shared):
    path = shared / "data/orbits/SGP4-VER.TLE"
    with pytest.raises(InputError, match="checksum"):
        simcore.check(path)
    with pytest.warns(simcore.SkyhaulWarning):
        facts = simcore.check(path, {"orbits.accept_bad_checksums": True})
    assert (facts["records"], facts["skipped"]) == (32, 1)
