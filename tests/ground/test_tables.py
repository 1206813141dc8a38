import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightground.base.numerals import decimal_mark, parse_number
from flightground.formats.table_writer import write_table
from flightground.missions.cruise.sightings import read_sightings
from flightpil.base.errors import BadInput

HEADER = "time_s,planet,azimuth_deg,elevation_deg\n"
CLEAN = HEADER + "0,mars,10.5,-2.25\n1200.5,earth,-170,0.125\n"
SAVED_OTHERWISE = {
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "titles and blanks": f'Pass 4, "final\n\n# {HEADER}{CLEAN},,,\n\n{HEADER}# end\n'.encode(),
    "headings": 'Note,EL [°],"Azimuth (deg)",Body,Time (s)\n'
    '"a, b",-2.25,10.5,MARS,0\n,.125,-170,Earth,1200.5'.encode("cp1252"),
    "unsorted Fortran": f"{HEADER}1.2005D+03,earth,\N{MINUS SIGN}170,1.25d-1\n"
    "0,mars,+10.5,-2.25\n".encode(),
    "a row of units": CLEAN.replace(
        HEADER, "time,planet,azimuth,elevation_deg\ns,,[deg],deg\n"
    ).encode(),
    "a row of dashes": CLEAN.replace(HEADER, f"{HEADER},---,-,-\n").encode(),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').encode(),
    "other units": b"t_ms,planet,az_arcsec,el_arcsec\n"
    b"0,mars,37800,-8100\n1200500,earth,-612000,450",
}


@pytest.mark.parametrize("contents", SAVED_OTHERWISE.values(), ids=SAVED_OTHERWISE)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, contents):
    (tmp_path / "m.csv").write_bytes(contents)
    sightings = read_sightings(tmp_path / "m.csv")
    assert sightings.times_s.tolist() == [0, 1200.5]
    assert sightings.planets.tolist() == [3, 2]
    np.testing.assert_allclose(np.degrees(sightings.angles_rad), [[10.5, -2.25], [-170, 0.125]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "it is empty"),
        ("1,2,3", "found no header"),
        (HEADER, "no rows"),
        (
            CLEAN.replace("azimuth_deg", "azimuth"),
            "line 1: no column azimuth_rad. The unit is needed",
        ),
        (CLEAN.replace("\n", ",az_rad\n"), "more than one column is azimuth"),
        (CLEAN.replace("10.5", "nan"), "line 2: azimuth_deg 'nan' is not a number"),
        (CLEAN.replace("10.5", "1e999"), "line 2: .* is too large"),
        (CLEAN.replace("10.5", ""), "line 2: azimuth_deg '' is empty"),
        (CLEAN.replace("10.5", "10,5"), "line 2: 5 values under 4 headings"),
        (CLEAN.replace(",0.125", ""), "line 3: 3 values under 4 headings"),
        (
            CLEAN.replace("earth", "erth"),
            "line 3: planet 'erth' is not known. Did you mean 'earth'",
        ),
        (CLEAN.replace("_deg", "_rad"), "line 2: the azimuth is over a full turn"),
        (CLEAN.replace("1200.5", "-1"), "line 3: the time is before the epoch"),
        (CLEAN + "0,Mars,1,2\n", "line 4: the same time and planet as line 2"),
        (
            HEADER.replace("\n", ",note\n") + '0,mars,1,2,"a\n5,mars,1,2,b\n',
            "line 2: a quote is not closed",
        ),
        (
            HEADER.replace(",", ";") + "1,200;mars;1;2",
            "line 2: .*decimal comma or a thousands mark",
        ),
        (CLEAN.replace("\n0,", "\n#DIV/0!,"), "line 2: time_s '#DIV/0!' is not a number"),
        ("\0\1\2", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(BadInput, match=rf"m\.csv.*{message}"):
        read_sightings(tmp_path / "m.csv")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_what_we_write_reads_back_to_the_same_bits(value):
    assert parse_number(repr(value), decimal_mark([repr(value)])) == value


def test_text_that_a_spreadsheet_would_run_is_written_as_text(tmp_path):
    write_table(
        tmp_path / "t.csv", {"name": np.array(["=1+1", "a"]), "x": np.array([-1.5, np.nan])}
    )
    assert (tmp_path / "t.csv").read_text() == "name,x\n'=1+1,-1.5\na,\n"
