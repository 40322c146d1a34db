from fractions import Fraction

import pandas as pd
import pytest

from exactR import InputError
from exactR.files import ReadOptions, read_table


def wide(table):
    first, *rest = columns = list(table.columns)
    labels = table.row_labels
    if table.names_rows(first, rest):
        labels, columns = table.labels(first), rest
    return labels, columns, [list(row) for row in zip(*map(table.counts, columns), strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_table(tmp_path / "t.csv", ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("v\nyes\nNA\nyes|no\n", ["yes", None, "yes|no"]),
        ("v\nunder 18\nover 65\nunder 18\n", ["under 18", "over 65", "under 18"]),
        ("  Batch v\n1     A a\n2     A b\n3     B a\n", ["a", "b", "a"]),
        ("   Batch     v\n1      A  1545\n2      A  1440\n", ["1545", "1440"]),
        ('"v"\n"1" 3\n"2" 4\n', ["3", "4"]),
        (",v\nyes,4\nno,3\n", ["4", "3"]),
        ("A survey, 1975\nv,w\na,a\na,b\nb,a\nb,b\n", ["a", "a", "b", "b"]),
        ("v,w\nyes,no\nnotes kept,yes\n\nFar East,\n", ["yes", "notes kept", "Far East"]),
        ("v\n+\n-\nNA\n", ["+", "-", None]),
        ("v,w\n1.0,a\nNA,NA\n2.0,a\n", ["1", None, "2"]),
        ("v,n\nAll,3\nSome,5\nNone,9\n", ["All", "Some", "None"]),
        ("v,n\n#1,3\n#2,5\n", ["#1", "#2"]),
        ("v,w\n\nyes,no\nno,yes\nyes,yes\n", ["yes", "no", "yes"]),
        ("v,w\nyes,no\nnot sure,\n", ["yes", "not sure"]),
    ],
)
def test_labels(read, text, levels):
    assert read(text).labels("v") == levels


def test_one_column_with_decimal_commas(read):
    assert read("y\n1,5\n2,25\n").numbers("y") == [Fraction(3, 2), Fraction(9, 4)]


def test_columns_of_several_lengths(read):
    assert read("A,B\n1,2\n3,4\n5\n").numbers("B", required=False) == [2, 4, None]


@pytest.mark.parametrize(
    "text",
    [
        "hair,1,2\nred,3,4\nfair,5,6\n",
        ",1,2\nred,3,4\nfair,5,6\n",
        "      1  2\nred   3  4\nfair  5  6\n",
        "      eye\nhair   1 2\n  red  3 4\n  fair 5 6\n",
        ",1,2,Total\nred,3,4,7\nfair,5,6,11\nTotal,8,10,18\n",
        '"hair" "1" "2"\n"1" "red" 3 4\n"2" "fair" 5 6\n',
        "Hair of pupils\nhair  1  2\nred   3  4\nfair  5  6\nNote: made up\n",
        "hair,1,2,All\nred,3,4,7\nfair,5,6,11\nAll,8,10,18\n",
        "hair,Total,1,2\nTotal,18,8,10\nred,7,3,4\nfair,11,5,6\n",
    ],
)
def test_wide_tables(read, text):
    assert wide(read(text)) == (["red", "fair"], ["1", "2"], [[3, 4], [5, 6]])


def test_a_crosstab_with_margins():
    frame = pd.crosstab(pd.Series([1, 1, 2, 2, 2]), pd.Series(list("ababb")), margins=True)
    assert wide(read_table(frame)) == (["1", "2"], ["a", "b"], [[1, 1], [1, 2]])


def test_a_first_column_that_counts_up_could_be_codes(read):
    text = "dose,ill,well\n1,3,4\n2,5,6\n"
    with pytest.raises(InputError, match="line 2, column 'dose'.*--first-column"):
        wide(read(text))
    assert wide(read(text, first_column="names"))[2] == [[3, 4], [5, 6]]
    assert wide(read(text, first_column="data"))[2] == [[1, 3, 4], [2, 5, 6]]
    assert wide(read(text + "Total,8,10\n"))[2] == [[3, 4], [5, 6]]


def test_bare_numbers_have_no_header(read):
    assert wide(read("3 4\n5 6\n"))[2] == [[3, 4], [5, 6]]


def test_total_can_name_the_counts(read):
    assert read("a,b,Total\n1,1,7\n1,2,9\n2,1,5\n").count_column() == "Total"


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        (
            "g\ty\nA\t1,545\n",
            r"line 2, column 'y'.*1545 or 1.545.*--decimal",
            {"decimal": "."},
            [1545],
        ),
        ("g;y\nA;1.545\n", "line 2, column 'y'.*--decimal", {"decimal": "comma"}, [1545]),
        ("g,y\nA,1\nB,2\nTotal,4\n", "line 4.*--totals keep", {"totals": "keep"}, [1, 2, 4]),
        ("g,y\nA,1\nB,2\nTotal,4\n", "line 4.*--totals drop", {"totals": "drop"}, [1, 2]),
        ("g,y\nA,1\nB,lost\n", "line 3, column 'y'.*--missing", {"missing": "LOST"}, [1, None]),
        ("g,y\nA,x\nB,2\nC,3\n", "line 2, column 'y'", {"missing": ["x"]}, [None, 2, 3]),
        ("g:y\nA:1\n", "no column 'y'; it has 'g:y'", {"delimiter": ":"}, [1]),
        ("a,b\ng,y\nA,1\n", "no column 'y'", {"header_line": 2}, [1]),
        (
            b"\xef\xbb\xbfg,y\n\xe9,1\n",
            "line 2: not valid utf-8.*--encoding",
            {"encoding": "cp1252"},
            [1],
        ),
    ],
)
def test_a_doubt_names_its_place_and_the_option_that_settles_it(
    read, text, message, options, values
):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(text).numbers("y")
    assert read(text, **options).numbers("y", required=False) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("g,n\n", "no rows of data"),
        ('g,n\n"A,1\nB,2\n', "line 2: a quotation mark is never closed"),
        ("g,n\nA,1\nB,1,191\n", "line 3: 3 cells, but the header has 2"),
        ("g,n,n\nA,1,1\n", "two columns named 'n'"),
        ("g,n\nA,1.5\n", "line 2, column 'n': the count must be a whole number"),
        ("g,n\nA,-1\n", "the count must be a whole number of 0 or more"),
        ("g,n\nA,1.191\n", "could be 1.191 or 1191"),
        ("g;n\nA;1,0\nB;2.0\n", "different decimal marks"),
        ("g,n\nA,1e999999999\n", "too large an exponent"),
        ("g,count,Freq\nA,1,2\n", "Choose with --count"),
        ("A,1\nA,2\nB,3\n", "has no header"),
        (",a,b,Total\nr,1,2,3\ns,1,2,4\n", "line 3: the column 'Total'"),
    ],
)
def test_bad_counts(read, text, message):
    with pytest.raises(InputError, match=message):
        table = read(text)
        table.counts(table.count_column())


def test_a_choice_of_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        for year in (1990, 1991):
            pd.DataFrame({"g": ["A"], "n": [year]}).to_excel(
                book, sheet_name=str(year), index=False
            )
    with pytest.raises(InputError, match="'1990', '1991'.*--sheet"):
        read_table(tmp_path / "t.xlsx")
    for sheet in ("1991", "2", 2):
        assert read_table(tmp_path / "t.xlsx", ReadOptions(sheet=sheet)).counts("n") == [1991]


def test_a_last_level_that_starts_with_a_number_sign_is_not_a_footnote(tmp_path):
    path = tmp_path / "brands.csv"
    path.write_text("brand,count\nown label,7\n#1 seller,12\n# checked twice\n")
    assert read_table(path).counts("count") == [7, 12]


@pytest.mark.parametrize("other", ["few.", "ｆｅｗ"])
def test_levels_that_nearly_match_stay_apart_with_a_note(other):
    table = read_table([["experts", "count"], ["few", 3], [other, 4], ["many", 1]])
    assert table.labels("experts") == ["few", other, "many"]
    assert table.notes == [f"took 'few' and '{other}' as different levels"]
