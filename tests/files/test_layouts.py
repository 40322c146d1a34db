"""Each layout that statistical programs save gives the right table, or a refusal that is true."""

import bz2
import gzip
import lzma
import pickle
import shlex
import zipfile

import pandas as pd
import pyreadstat
import pytest
from support import EXAMPLES

import exactR as xr
from exactR.files import read_table

# Made-up answers before and after a course: 1 yes/yes, 9 yes/no, ..., 7 with only the first.
LONG = [("yes", "yes", 1), ("yes", "no", 9), ("no", "yes", 4), ("no", "no", 13)]
LONG += [(None, "yes", 3), (None, "no", 5), ("yes", None, 7), ("no", None, 0)]
FRAME = pd.DataFrame(LONG, columns=["before", "after", "count"])
PEOPLE = FRAME.loc[FRAME.index.repeat(FRAME["count"]), ["before", "after"]].reset_index(drop=True)
CROSS = "yes,1,9,7\nno,4,13,0\n{},3,5,0\n"


def means(posterior):
    pairs = zip(posterior.cells, posterior.mean(), strict=True)
    return {tuple(cell.values()): mean.fraction() for cell, mean in pairs}


EXPECTED = means(xr.censored([["before", "after", "count"], *LONG]))


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def counted(name):
    return csv(FRAME.rename(columns={"count": name}))


READ = {
    "cross table": "before/after,yes,no,missing\n" + CROSS.format("missing"),
    "R's table": '"","yes","no",NA\n' + CROSS.format("NA"),
    "janitor's table": "before,yes,no,NA_\n" + CROSS.format("NA"),
    "pandas' table": pd.crosstab(PEOPLE.before, PEOPLE.after, dropna=False).to_csv(),
    "pandas' print": pd.crosstab(PEOPLE.before, PEOPLE.after, dropna=False).to_string(),
    "R's print": "      after\nbefore yes no <NA>\n  yes    1  9    7\n  no     4 13    0\n"
    "  <NA>   3  5    0\n",
    "a dash in the corner": "before,yes,no,NA\nyes,1,9,7\nno,4,13,0\nNA,3,5,-\n",
    "pivot table": "Count of id,Column Labels,,,\nRow Labels,no,yes,(blank),Grand Total\n"
    "no,13,4,,17\nyes,9,1,7,17\n(blank),5,3,,8\nGrand Total,27,8,7,42\n",
    "Stata's contract": csv(FRAME.rename(columns={"count": "_freq"}), na_rep=".a"),
    "SAS's freq": csv(FRAME.assign(Obs=range(1, 9), PERCENT=FRAME["count"] / 0.42)),
    "SPSS's export": csv(FRAME, na_rep="#NULL!"),
    "people with an id": csv(PEOPLE.assign(pupilID=[f"p{k}" for k in PEOPLE.index])),
    "remarks": csv(FRAME.assign(Comments=["late", "", "checked", ""] * 2)),
    "a cross table with remarks": "before,yes,no,NA,Notes\nyes,1,9,7,a\nno,4,13,0,\nNA,3,5,0,b\n",
    "a total in German": csv(FRAME) + "Insgesamt,,42\n",
    "pipes": csv(FRAME, sep="|"),
    "Markdown": "# Results\n\n| before | after | **count** |\n|:--|---|--:|\n"
    + "".join(f"| {a or ''} | {b or 'NA'} | {n} |\n" for a, b, n in LONG)
    + "| yes\\|no | NA | 2 |\n\nMore text.\n",
}


@pytest.mark.parametrize("layout", READ)
def test_layouts_that_are_read(layout, tmp_path):
    (tmp_path / "t").write_text(READ[layout])
    assert means(xr.censored(tmp_path / "t")) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause", "advice"),
    [
        (counted("weight"), "'weight' looks like weights", "--count 'weight'"),
        (counted("Anzahl"), "'Anzahl' looks like counts", "--count 'Anzahl'"),
        (csv(FRAME.assign(Anteil=FRAME["count"] / 42)), "measurement", "--ignore 'Anteil'"),
        (csv(FRAME.assign(Zeile=range(1, 9))), "an id", "--ignore 'Zeile'"),
        (csv(PEOPLE.assign(name=[f"p{k}" for k in PEOPLE.index])), "an id", "--ignore 'name'"),
        (csv(PEOPLE.assign(wt=1.5)), "weights", "--ignore 'wt'"),
        ("before,yes,no,Unknown\n" + CROSS.format("Unknown"), "observed", "--missing 'Unknown'"),
    ],
)
def test_the_advice_in_a_refusal_settles_it(text, cause, advice, exactr, tmp_path):
    (tmp_path / "t").write_text(text)
    refused = exactr("censored", tmp_path / "t")
    assert refused.status == 2 and cause in refused.err and advice in refused.err
    run = exactr("censored", tmp_path / "t", "--exact", *shlex.split(advice))
    assert str(EXPECTED["yes", "no"]) in run.out


@pytest.mark.parametrize("name", ["weight", "Anzahl", "percent"])
def test_counts_are_not_passed_over(name, tmp_path):
    (tmp_path / "t").write_text(f"a,b,{name}\nx,u,20\nx,v,30\ny,u,35\ny,v,15\n")
    with pytest.raises(xr.InputError, match=f"'{name}' looks like"):
        xr.censored(tmp_path / "t", variables=["a", "b"])
    with pytest.raises(xr.InputError, match=f"'{name}' looks like"):
        xr.tables.read_tables(tmp_path / "t", rows="a", columns="b")


@pytest.mark.parametrize(("name", "levels"), [("dose %", (5, 10)), ("comment", ("yes", "no"))])
def test_a_variable_with_a_misleading_name_is_not_dropped(name, levels):
    rows = [[name, "ill", "count"], *([level, ill, 3] for level in levels for ill in "yn")]
    with pytest.raises(xr.InputError, match=f"'{name}' looks like.*--variables"):
        xr.censored(rows)
    assert len(xr.censored(rows, variables=[name, "ill"]).cells) == 4


def test_sas_labels_come_from_the_catalog_beside_the_file(tmp_path, monkeypatch):
    """pyreadstat writes neither file, so its readers are replaced."""
    about = pyreadstat.metadata_container()
    about.number_rows, about.number_columns, about.readstat_variable_types = 3, 1, {"a": "double"}
    about.variable_to_label, about.value_labels = {"a": "YN"}, {"YN": {1.0: "yes", 0.0: "no"}}
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda *_, **__: ({"a": [1.0, 0.0]}, about))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: ({}, about))
    (tmp_path / "t.sas7bdat").write_bytes(bytes(12) + bytes.fromhex("c2ea8160"))
    assert read_table(tmp_path / "t.sas7bdat").labels("a") == ["1", "0"]
    (tmp_path / "formats.sas7bcat").touch()
    assert read_table(tmp_path / "t.sas7bdat").labels("a") == ["yes", "no"]


def test_a_cross_table_of_other_words_needs_saying_so():
    rows = [["sex", "left", "right"], ["f", 3, 10], ["m", 12, 2]]
    with pytest.raises(xr.InputError, match="--wide"):
        xr.censored(rows)
    assert xr.censored(rows, wide=True).c == [3, 10, 12, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# A tibble: 2 × 2\n  a     n\n  <chr> <int>\n1 x     3\n2 y     4\n", "of a tibble"),
        ("shape: (1, 1)\n┌─────┐\n│ a   │\n", "printout of a Polars"),
        ("  a |  Freq.\n----+-------\n  x |      3\n", "printout of a table in a box"),
        (PEOPLE.to_string(max_rows=6), "printout of a table with parts left out"),
        (str(PEOPLE.value_counts()), "printout of a pandas series"),
        (", , c = 1\n\n   b\na   u v\n  x 1 2\n", "printout of an array"),
        ("a  b  u  v\nx  p  1  2\n   q  3  4\ny  p  5  6\n   q  7  8\n", "line 3.*printout"),
        ("a,b,n\nx,p,1\n,q,3\ny,p,5\n,q,7\n", "line 3.*repeat the label above"),
        ("a,x,y,NA\nx,about 6,8,2\ny,3,8,1\nNA,2,4,0\n", "line 2, column 'x'.*'about 6'"),
        (FRAME.to_json(), "is JSON"),
        (FRAME.to_html(), "is HTML"),
        ("\\begin{tabular}{lr}\na & 1 \\\\\n", "is LaTeX"),
        ("a,x,y,Yhteensä\nx,1,2,3\ny,3,4,7\nYhteensä,4,6,10\n", "last row is the sum"),
        (",,b,,Total\n,,u,v,\na,x,1,9,10\n,y,4,13,17\nTotal,,5,22,27\n", "--header-line"),
        ("a,b\nHow was it?,And now?\n" + "x,y\ny,x\n" * 6, "could be the header"),
    ],
)
def test_layouts_that_are_refused_for_their_cause(text, cause, tmp_path):
    (tmp_path / "t").write_text(text)
    with pytest.raises(xr.InputError, match=cause):
        xr.censored(tmp_path / "t")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_text(packer, tmp_path):
    packed = packer.compress(csv(FRAME).encode())
    (tmp_path / "t").write_bytes(packed)
    assert means(xr.censored(tmp_path / "t")) == EXPECTED
    (tmp_path / "t").write_bytes(packed[:-12])
    with pytest.raises(xr.InputError, match="damaged"):
        read_table(tmp_path / "t")


def test_files_of_other_programs_keep_their_labels_and_missing_codes(tmp_path):
    codes = PEOPLE.map({"no": 1, "yes": 2}.get).astype(float)

    def labels(missing):
        return {"variable_value_labels": {n: {2: "yes", 1: "no", missing: "?!"} for n in codes}}

    nines, letters = ({name: [code] for name in codes} for code in (9, "a"))
    pyreadstat.write_sav(codes.fillna(9), tmp_path / "sav", missing_ranges=nines, **labels(9))
    extended = codes.astype(object).fillna("a")
    pyreadstat.write_dta(extended, tmp_path / "dta", missing_user_values=letters, **labels("a"))
    pyreadstat.write_xport(FRAME.fillna(""), tmp_path / "xpt")
    FRAME.fillna("").to_stata(tmp_path / "old dta", version=114)
    FRAME.iloc[[3, 1, 2, 0, 7, 6, 4, 5]].to_parquet(tmp_path / "parquet")
    for path in list(tmp_path.iterdir()):
        assert means(xr.censored(path)) == EXPECTED
        if path.name in ("sav", "dta"):
            assert xr.censored(path).levels["before"] == ("no", "yes")
        path.write_bytes(path.read_bytes()[:150])
        with pytest.raises(xr.InputError, match="that cannot be read"):
            read_table(path)


def test_a_decimal_stored_as_a_short_float_is_what_was_typed(tmp_path):
    pd.DataFrame({"y": [7.298, 2]}, dtype="float32").to_stata(tmp_path / "t", write_index=False)
    assert read_table(tmp_path / "t").texts("y") == ["7.298", "2"]


def test_other_formats_are_refused_by_name(tmp_path):
    FRAME.to_feather(tmp_path / "Feather")
    (tmp_path / "pickle").write_bytes(pickle.dumps(LONG))
    (tmp_path / "R language").write_bytes(gzip.compress(b"X\n\0\0\0\3\0\4\4\1"))
    with zipfile.ZipFile(tmp_path / "zip archive", "w") as archive:
        archive.write(EXAMPLES / "meningitis.csv", "meningitis.csv")
    for path in tmp_path.iterdir():
        with pytest.raises(xr.InputError, match=f" is a.*{path.name}"):
            read_table(path)
