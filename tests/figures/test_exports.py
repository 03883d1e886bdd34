import csv
import io
import json
import re
from importlib.metadata import version

import numpy as np
import pytest

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Unresolved
from hopfscope.figures.tables.files import EXPORT_LIMITS
from tests.figures.samples import HOSTILE, SAMPLES, solved

pytestmark = pytest.mark.xdist_group("figures")


def export(sample, format, table=None, changes=None):
    views, request, result = solved(sample)
    return views.export(format, request, result.model_copy(update=changes), table)


def rows(sample, table=None):
    lines = export(sample, "csv", table).content.decode().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def arrays(sample):
    return dict(np.load(io.BytesIO(export(sample, "npz").content), allow_pickle=False))


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_table_is_the_same_in_csv_and_npz(sample):
    views, _, result = solved(sample)
    stored = arrays(sample)
    for table in views.table_names(result):
        read = rows(sample, table)
        for name in read[0] if read else ():
            values, cells = stored[f"{table}_{name}"].ravel(), [row[name] for row in read]
            if values.dtype.kind in "fi":
                cells = [float(cell or "nan") for cell in cells]
            elif values.dtype.kind == "b":
                cells = [cell == "true" for cell in cells]
            if len(values) == len(cells):
                np.testing.assert_array_equal(cells, values)
            else:
                assert set(cells) == set(values.tolist())


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_latex_table_is_well_formed(sample):
    exported = export(sample, "tex")
    lines = [line for line in exported.content.decode().splitlines() if not line.startswith("%")]
    bare = re.sub(r"\\[&%$#_{}]", "", "\n".join(lines))
    assert bare.isascii() and not re.search("[%#]", bare)
    assert bare.count("{") == bare.count("}") and bare.count("$") % 2 == 0
    assert re.findall(r"\\begin\{(\w+)\}", bare) == re.findall(r"\\end\{(\w+)\}", bare)[::-1]
    columns = len(re.search(r"\\begin\{(?:tabular|longtable)\}\{([lr]+)\}", bare)[1])
    assert {line.count("&") for line in bare.splitlines() if line.endswith(r"\\") and "caption" not in line} == {
        columns - 1
    }
    assert re.fullmatch(r"[a-z-]+\.tex", exported.filename)


def test_a_field_keeps_its_shape_in_npz_and_has_a_row_per_point_in_csv():
    result, stored = solved("heat")[2], arrays("heat")
    np.testing.assert_array_equal(stored["values_u"], result.values["u"])
    np.testing.assert_array_equal(stored["values_x"], result.x)
    for row in rows("heat"):
        assert float(row["u"]) == pytest.approx(1 + np.exp(-float(row["t"])) * np.cos(float(row["x"])), abs=1e-3)


def test_exported_curves_and_cells_obey_the_closed_form():
    assert [
        float(row["r"]) * float(row["tau"]) for row in rows("log map", "curves") if row["on_boundary"] == "true"
    ] == (pytest.approx([np.pi / 2] * sum(sum(curve.on_boundary) for curve in solved("log map")[2].curves)))
    for row in rows("log map", "cells"):
        assert (row["verdict"] == "stable") == (float(row["r"]) * float(row["tau"]) < np.pi / 2)


def test_the_legend_and_the_exported_curves_tell_a_pitchfork_from_a_transcritical_point():
    for power, expected in ((2, False), (3, True)):
        model = {"equations": {"u": f"(a - b)*u - u^{power}"}, "parameters": {"a": 0, "b": 1}}
        model["species"] = {"u": {"sign": "any"}}
        result = hopfscope.map(model, x=("a", 0, 2, 6), y=("b", 0.5, 1.6, 6), equilibrium={"u": 0})
        table, keys = result.table("curves"), {trace.name for trace in result.figure().data if trace.showlegend}
        assert keys & {"pitchfork", "transcritical"} == {"pitchfork" if expected else "transcritical"}
        assert list(table)[-1] == "pitchfork" and set(table["pitchfork"]) == {expected}


def test_critical_values_are_typeset():
    text = export("scan", "tex").content.decode()
    assert r"type & mode & $\tau$ & $\omega$" in text
    assert "Hopf & $2$ & $0.700374$ & $1.466814$" in text and "subcritical" in text
    assert r"$\alpha = 1.2$" in text and r"$\tau = " not in text


def test_an_export_records_how_to_make_it_again():
    record = json.loads(arrays("patterns")["provenance"].item())
    assert (record["version"], record["tolerances"]) == (version("hopfscope"), {"tolerance": 1e-4})
    request = solved("patterns")[1]
    again = type(request).model_validate({"model": record["model"], **record["request"]})
    assert (again.problem().named, again.vary) == (request.problem().named, request.vary)
    for format in ("csv", "tex"):
        text = export("patterns", format, changes={"unresolved": [Unresolved(reason="it stalled")]}).content.decode()
        for words in (version("hopfscope"), "d_u = 0.02", "b1*u/(b2*v + u)", "tolerance: 0.0001", "it stalled"):
            assert words in text


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_title_is_never_a_formula(delimiter):
    text = export("hostile scan", "csv").content.decode()
    comments = [row for row in csv.reader(io.StringIO(text), delimiter=delimiter) if row[0].startswith("#")]
    assert len(comments) == len(text.splitlines()) - 2
    assert not [cell for row in comments for cell in row if cell.strip('" ').startswith(("=", "+", "-", "@"))]
    assert json.loads(arrays("hostile scan")["provenance"].item())["model"]["title"] == HOSTILE


def test_a_users_name_never_takes_the_place_of_a_column():
    (row,) = rows("hostile scan")
    assert float(row["parameter_omega"]) == pytest.approx(np.pi / 2) == float(row["omega"])
    assert (row["mode"], float(row["mode_star"])) == ("0", 0)


@pytest.mark.parametrize(
    ("format", "table", "words"),
    [("xls", None, "Unknown format"), ("csv", "curve", "`curves`"), ("tex", "cells", "LaTeX has: points")],
)
def test_bad_exports_are_refused_by_name(format, table, words):
    with pytest.raises(Refusal, match=words):
        export("map", format, table)


def test_a_csv_file_has_a_limit(monkeypatch):
    monkeypatch.setattr(EXPORT_LIMITS, "csv_values", 100)
    with pytest.raises(Refusal, match="HOPFSCOPE_MAX_CSV_VALUES"):
        export("map", "csv", "cells")
