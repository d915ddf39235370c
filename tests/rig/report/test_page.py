import os
import shutil
import subprocess

import pytest

from rig.errors import InputError
from rig.figures import Axis, Diagram, Node, Plot, Series
from rig.report.fields import LABELS
from rig.report.page import write_report
from rig.result import Result, Source, Table, Value
from rig.store.writer import create_run

MARKUP = '</style></text><script>go()</script><img src="x.png"> {{ 7 }} $x$ &amp; 弹簧'


def result(passed=None, simulated=False, **parts):
    return Result(
        "Spring constant",
        {},
        [Value("Stiffness", 0.123456789, "N/mm")],
        inputs=[Source("lab/springs.csv", "ab" * 32, simulated)],
        passed=passed,
        study="spring",
        **parts,
    )


def plot(label="S1"):
    return Plot("Force", Axis("Travel", "mm"), Axis("Load", "N"), [Series(label, [0, 1], [0, 2])])


def test_the_verdict_and_headline_come_before_plots_tables_and_method(report):
    table = Table("Specimens", ["Name", "K (N/mm)"], [["S1", 0.5]])
    parts = {"method": ["Least squares."], "settings": {"turns": 12.25}, "warnings": ["Too few."]}
    page = report(result(True, figures=[plot()], tables=[table], **parts))
    expected = ["passed", "0.12346 N/mm", "Too few.", "Travel (mm)", "K (N/mm)", "Least squares."]
    expected += ["turns = 12.25", "Written by rigbench", "ab" * 32, "End of report"]
    places = [page.text.index(text) for text in expected]
    assert places == sorted(places)
    assert "simulated" not in page.text.lower()


@pytest.mark.parametrize(
    ("judgements", "verdict"),
    [([None], "not-judged"), ([True, None], "passed"), ([True, False, None], "failed")],
)
def test_the_worst_verdict_stands(report, judgements, verdict):
    assert report(*map(result, judgements)).verdict == verdict


def test_a_pass_says_which_results_were_judged_and_by_which_rule(report):
    judged, other = result(True, method=["Decision rule: no guard band."]), result()
    other.method = ["Decision rule: never applied."]
    page = report(judged, other)
    assert ["Decision rule", "Spring constant: no guard band."] in page.rows
    assert "2 Spring constant not judged" in page.text


def test_users_text_stays_text_and_nothing_is_fetched(report, tmp_path):
    (tmp_path / "logo.svg").write_text("<svg><script>go()</script></svg>", encoding="utf-8")
    lab = tmp_path / "lab.toml"
    lab.write_text(f"name = '{MARKUP}'\nlogo = 'logo.svg'", encoding="utf-8")
    figures = [plot(MARKUP), Diagram(MARKUP, [Node("<b>", 0, 0)])]
    marked = result(figures=figures, tables=[Table(MARKUP, [MARKUP], [[MARKUP]])], method=[MARKUP])
    page = report(
        marked, title=MARKUP, lab=lab, fields={"report_number": MARKUP, MARKUP: "a\0\udc80"}
    )
    assert "script" not in page.tags
    assert page.tags.count("img") == 1
    assert MARKUP in page.plot_texts
    assert [MARKUP] in page.rows
    assert ["Report number", MARKUP] in page.rows
    assert [MARKUP, "a��"] in page.rows
    links = [
        v for _, found in page.elements for k, v in found.items() if k.endswith(("src", "href"))
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "http" not in (tmp_path / "report.html").read_text("utf-8").replace("http-equiv", "")


def test_a_missing_particular_is_not_stated(report):
    page = report(result(), fields={"Customer": "Example Ltd", "Authorized by": "QA", "lot": "7"})
    stated = {"Customer": "Example Ltd", "Authorised by": "QA", "lot": "7"}
    for label in {*LABELS.values(), "Laboratory", "lot"} - {"Date of issue"}:
        assert [label, stated.get(label, "not stated")] in page.rows
    assert "accredit" not in page.text.lower()


def test_the_example_lab_gives_the_letterhead_and_yields_to_given_fields(report, configs):
    page = report(result(), lab=configs / "lab.toml")
    assert ["Laboratory", "Example Reliability Laboratory"] in page.rows
    assert ["Place of testing", "At the laboratory"] in page.rows
    page = report(result(), lab=configs / "lab.toml", fields={"location": "On site"})
    assert ["Place of testing", "On site"] in page.rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = 'A'\nlogo = 'none.png'", "there is no file"),
        ("name = 'A'\nlogo = 'lab.toml'", "a logo must be a PNG"),
        ("name = 'A'\nadress = 'B'", "Did you mean 'address'"),
    ],
)
def test_a_bad_lab_file_is_refused(report, tmp_path, text, message):
    (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        report(result(), lab=tmp_path / "lab.toml")
    assert not (tmp_path / "report.html").exists()


def test_an_input_is_never_overwritten(tmp_path):
    data = tmp_path / "data.html"
    data.write_text("precious", encoding="utf-8")
    with pytest.raises(InputError, match="never overwrites"):
        write_report([Result("A", {}, inputs=[Source(str(data), "0")])], data)
    with pytest.raises(InputError, match=r"must end in \.html"):
        write_report([result()], tmp_path / "run.h5")
    assert data.read_text(encoding="utf-8") == "precious"


def test_a_column_has_even_digits_but_loses_none_that_matter(report):
    columns = ["Force (N)", "Life (h)", "Reliability"]
    rows = [[12.5, 12345.6, 0.99999912], [3.14159265, 0.012345, 0.5], [None, 2, 1.0]]
    page = report(result(tables=[Table("T", columns, rows)]))
    start = page.rows.index(columns) + 1
    assert page.rows[start : start + 3] == [
        ["12.500", "12346", "0.99999912"],
        ["3.142", "0.012345", "0.5"],
        ["–", "2", "1"],
    ]


def test_a_scatter_has_three_digits_and_a_file_has_no_folder(report):
    table = Table("T", ["K (N/mm)", "± (N/mm)"], [[1.234567, 0.01234567]])
    parts = {"warnings": ["lab/springs.csv: odd."], "settings": {"curve": "lab/springs.csv"}}
    page = report(result(tables=[table], **parts))
    assert ["1.2346", "0.0123"] in page.rows
    assert "springs.csv: odd." in page.text and "lab/" not in page.text


def test_a_setting_from_an_earlier_result_has_five_digits(report):
    settings = {"use_stress": "2.0445265663798704 g", "at": "1.2345678 h"}
    assert "use_stress = 2.0445 g; at = 1.2345678 h" in report(result(settings=settings)).text


def test_a_single_result_of_a_run_stands_once(report, tmp_path):
    writer = create_run(tmp_path / "a.h5", simulated=False)
    writer.put_result("k", result())
    writer.finish("complete")
    assert report(tmp_path / "a.h5").text.count("0.12346") == 1


def test_a_wide_table_is_split_and_a_long_one_says_what_is_left_out(report):
    columns = ["Name", *(f"Quantity-{n}" for n in range(20))]
    wide = Table("Wide", columns, [["S1", *range(20)]])
    page = report(result(tables=[wide, Table("Long", ["n"], [[n] for n in range(1200)])]))
    blocks = [row[1:] for row in page.rows if row[0] == "S1"]
    assert len(blocks) > 1
    assert [int(cell) for block in blocks for cell in block] == list(range(20))
    assert "first 1000 of 1200 rows" in page.text


@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")),
    reason="needs Chromium and Poppler",
)
def test_every_printed_page_is_marked_and_numbered(report, tmp_path):
    long = Table("Long", ["n"], [[n] for n in range(90)])
    report(result(simulated=True, tables=[long]), fields={"report_number": 'R-7 "}'})
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--no-pdf-header-footer"]
    pdf, page = tmp_path / "report.pdf", (tmp_path / "report.html").as_uri()
    subprocess.run(
        ["chromium", *flags, f"--print-to-pdf={pdf}", page], capture_output=True, check=True
    )
    pages = subprocess.check_output(["pdftotext", pdf, "-"], encoding="utf-8").split("\f")[:-1]
    assert len(pages) >= 3
    for number, text in enumerate(pages, 1):
        assert "SIMULATED DATA" in text
        assert f"Page {number} of {len(pages)}" in text
        assert 'R-7 "}' in text
