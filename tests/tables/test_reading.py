import pytest

import exactR as xr
from exactR.tables import read_tables

TABLE = [[3, 0], [1, 2]]


def read(tmp_path, text, **names):
    path = tmp_path / "data.csv"
    path.write_text(text.replace("|", "\n") + "\n")
    return read_tables(path, **names)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("3,0|1,2", {}),
        ("yes,no|3,0|1,2", {}),
        ("yes,no,sex|3,0,f|1,2,m", {}),
        ("Y,N|3,0|1,2", {}),
        ("sex,Y,N|f,3,0|m,1,2", {}),
        (",yes,no,Total|f,3,0,3|m,1,2,3|Total,4,2,6", {}),
        ("sex,yes,no|1,3,0|2,1,2", {"rows": "sex"}),
        ("sex,vote,count|f,y,2|m,y,1|m,n,2|f,y,1", {}),
        ("n,sex,vote|3,1,1|0,1,2|1,2,1|2,2,2", {}),
        ("sex,vote,people|f,y,3|m,y,1|m,n,2", {"count": "people"}),
        ("sex,vote,_freq|f,y,3|m,y,1|m,n,2", {"rows": "sex", "columns": "vote"}),
        ("sex,vote,COUNT,PERCENT|f,y,3,50|m,y,1,17|m,n,2,33", {}),
        ("id,sex,vote|a,1,1|b,1,1|c,1,1|d,2,1|e,2,2|f,2,2", {}),
        ("sex,yes,no,Remarks|f,3,0,checked|m,1,2,checked", {}),
        ("sex,yes,no,n|f,3,0,3|m,1,2,3", {}),
        ("sex,vote|f,y|f,y|f,y|m,y|m,n|m,n", {}),
        ("sex,vote|f,1|f,1|f,1|m,1|m,2|m,2", {}),
        ("age,vote,sex|1,1,0|2,1,0|3,1,0|4,1,1|5,2,1|6,2,1", {"rows": "sex", "columns": "vote"}),
    ],
)
def test_every_layout_gives_the_table(tmp_path, text, names):
    assert read(tmp_path, text, **names).tables == {"all": TABLE}


@pytest.mark.parametrize(
    "text",
    [
        "town,sex,yes,no|a,f,3,0|a,m,1,2|b,m,5,6",
        "town,sex,1,2|a,1,3,0|a,2,1,2|b,2,5,6",
        "yes,no,town|3,0,a|0,0,b|1,2,a|5,6,b",
        "sex,vote,Town,Freq|f,y,a,3|m,n,a,2|m,y,a,1|m,y,b,5|m,n,b,6",
    ],
)
def test_areas_share_their_levels(tmp_path, text):
    assert read(tmp_path, text, by="town").tables == {"a": TABLE, "b": [[0, 0], [5, 6]]}


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("a,b,c,count|x,y,z,1|x,x,z,2", {}, "two variables, not 3.*--by"),
        ("a,b,people|x,1,3|x,2,4|y,1,5", {}, "repeated rows.*--count"),
        ("a,b|1,1|1,2|1,1|1,2|1,1|1,1", {}, "repeated rows"),
        ("s,a,x,y|p,1,5,6|p,2,3,4|q,1,0,2|q,2,7,1|r,1,3,3|r,2,9,9", {"by": "s"}, "--rows"),
        ("a,b,count|x,NA,1|x,y,2", {}, "line 2, column 'b'"),
        ("a,y,z|p,1,2|q,3,oops", {}, "line 3, column 'z'"),
        ("a,b,count|x,y,1", {"by": "a", "rows": "A"}, "different columns"),
        ("sex,n|f,3|m,4", {}, "two variables, not 1"),
        ("a,b,count|x,y,1", {"by": "town"}, "no column 'town'"),
        ("a,b|" + "|".join(f"x{i},y{i}" for i in range(1001)), {}, "identifier"),
        ("dose,ill,n|low,3,20|high,9,20", {}, "'n' looks like totals"),
        ("a,yes,no,% yes|x,1,3,25|y,2,2,50", {}, "'% yes' looks like percentages"),
        ("a,yes,no,NA|x,1,3,2|y,2,2,5", {}, "column 'NA' holds people whose level is missing"),
        ("a,yes,no|x,1,3|y,2,2|,3,5", {"rows": "a"}, "line 4, column 'a'"),
    ],
    ids=range(14),
)
def test_doubt_gets_a_message(tmp_path, text, names, message):
    with pytest.raises(xr.InputError, match=message):
        read(tmp_path, text, **names)


def test_named_row_labels_leave_a_column_of_remarks_out(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text("sex,yes,no,remark\nf,3,0,checked\nm,1,4,\n")
    assert read_tables(path, rows="sex").tables == {"all": [[3, 0], [1, 4]]}
    with pytest.raises(xr.InputError, match="--rows"):
        read_tables(path)
