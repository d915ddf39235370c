"""The layouts that testing machines and loggers write, filled with numbers of our own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rig.errors import InputError
from rig.formats.datatable import pick_column
from rig.formats.tables import read_table


def body(row, start, stop):
    """At 10 Hz, with a force of 2 i + 0.5. In `row`, `§` is a decimal comma."""
    lines = [
        row.replace("§", "").format(
            i=i,
            t=f"{i / 10:.1f}".replace(".", "," if "§" in row else "."),
            f=f"{2 * i}{',' if '§' in row else '.'}5",
            cycle=i % 20 / 10,
            clock=f"10:{i // 600:02}:{i // 10 % 60:02}",
            tenth=i % 10,
        )
        for i in range(start, stop)
    ]
    return "\n".join(lines) + "\n"


MTS = "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n"
TITLE = "\nData Acquisition\t\t\tTime:\t12.5\tSec\t3/4/2021 1:02:03 PM\n"
PEAKS = TITLE + "Time\tA\tB\tC\nSec\tN\tN\tN\n0.3\t55\t1\t2\n0.4\t-66\t1\t2\n"
TIMED = TITLE + "Time\tForce\nSec\tN\n"
GERMAN = (
    "\nDatenerfassung\t\t\tZeit:\t34,9\ts\t01.02.2020 08:05:03\n"
    "Datum\tLaufzeit\tForce\t1470\nd\ts\tN\tmm\n"
)
# What stands above the data, a row, and what stands between its two halves.
LAYOUTS = {
    "MTS 793 with peaks": (MTS + TIMED, "{t}\t{f}", PEAKS + TIMED),
    "MTS 793, German": (
        "MTS793|MPT|DEU|1|2|,|.|:|49|1|1|A\n\nBediener Information\t\tZeit:\t2,5\ts\n"
        "Durchmesser\t5,6\nBediener Information Ende\n" + GERMAN,
        "43862\t{t}\t{f}\t1§",
        GERMAN,
    ),
    "TestSuite": (
        '"File Path: C:\\a.csv"\n"Test: Tension, simple"\n"Test Run: Test Run 1"\n'
        '"Date: 3/4/2021 1:02:03 PM"\n\n\n"CycleCount ","Force ","Time "\n"count","N","sec"\n',
        "0,{f},{t}",
        "",
    ),
    "Bluehill 2": ("Time,Force,Cycle count\n(s),(N),\n", '"{t}","{f}","-----"§', ""),
    "Merlin": ('"Area:",25.0,"mm*mm"\n\n"Time sec","Force N","Cycle Count"\n', "{t},{f},0", ""),
    "WaveMatrix": (
        '"Total Time (s)","Cycle Elapsed Time (s)","Total Cycles","Force (N)",\n',
        "{t},{cycle},1,{f},",
        "",
    ),
    "catman": (
        "HBM_CATMAN_DATAFILE_40\n\n04.03.2021\nCHANNELS: 2\n\nZeit CH=1\tForce\ns\tN\n"
        "04.03.21 10:00:00\t04.03.21 10:00:00\ndt =100 ms\tdt =100 ms\n\n",
        "{t}\t{f}§",
        "",
    ),
    "labelled header rows": (
        '"Title",""\n"CH Name","Force","Travel"\n"Range",5000,2000\n"Unit","N","mm"\n',
        "{t},{f},1",
        "",
    ),
    "whole seconds": (
        "Data\nNumber,Date&Time,Force,CH2,CH3,Alarm,AlarmOut\nNO.,Time,N,degC,V,A1234,A12\n",
        "{i},2021-03-04 {clock},+{f},+21.5,+1.0,LLLL,LL",
        "",
    ),
    "a label before the names": (";Title, logger\n;Headers, time_s,Force_N\n", "{t},{f}", ""),
    "date and time between spaces": ("Date Time Force[N]\n", "2021-03-04 {clock}.{tenth} {f}", ""),
    "month's name": ("Time,Force (N)\n", "04-Mar-2021 {clock}.{tenth} UTC,{f}", ""),
    "a serial number": ('"t (s)","Force, N (S/N: 123)"\n', "{t},{f}", ""),
}


@pytest.mark.parametrize("rows", [60, 700], ids=["whole", "streamed"])
@pytest.mark.parametrize(("above", "row", "between"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_machines_export(write, opened, above, row, between, rows):
    path = write(above + body(row, 0, rows // 2) + between + body(row, rows // 2, rows))
    rate = {"rate": 10.0} if "CH Name" in above else {}
    force = opened(path, **rate)["Force"]
    assert (force.unit, force.rate_hz) == ("N", pytest.approx(10))
    assert_array_equal(force.array(), 2 * np.arange(rows) + 0.5)
    assert_array_equal(read_table(path)["Force"].numbers("N"), force.array())


def test_the_other_acquisition_of_an_mts_793_file_is_named_and_can_be_chosen(write):
    path = write(MTS + (TIMED + "{}\t1\n{}\t2\n{}\t3\n" * 2).format(*range(6)) + PEAKS)
    assert read_table(path).source.warnings == [
        "1 section(s) with other columns are left out. To read the first, give --header 14."
    ]
    assert read_table(path, header=14)["A"].texts == ["55", "-66"]


def test_mts_793_sections_join_without_a_time_but_not_against_it(write):
    timeless = TITLE + "Travel\tForce\nmm\tN\n1\t2\n3\t4\n"
    assert len(read_table(write(MTS + timeless * 2))) == 4
    with pytest.raises(InputError, match="several tables"):
        read_table(write(MTS + (TIMED + "1\t2\n3\t4\n") * 2))


@pytest.mark.parametrize(
    "line",
    [
        'Specimen properties : Width,(mm),"12.5"',
        "Specimen Width     12.5 mm",
        "Width (mm),1.25e+01",
    ],
)
def test_a_machines_way_to_give_a_width(write, line):
    (entry,) = read_table(write(line + "\n\nTime,Force\n(s),(N)\n0,1\n1,2\n")).entries
    assert (entry.key.split()[-1], entry.number, entry.unit) == ("Width", 12.5, "mm")


def test_bluehill_specimens_below_one_another_each_get_their_own_width(write):
    results = 'Results Table 1\n,Width,Area\n,(mm),(mm^2)\n"1","12.5","25"\n"2","10.0","20"\n'
    curve = '\n{0},Time,Force\n,(s),(N)\n,"0","{0}"\n,"1","5"\n,"2","6"\n'
    path = write(results + curve.format(1) + curve.format(2))
    tables = read_table(path, specimens=True).stacked
    assert {n: (t.entries[0].number, t["Force"].texts[0]) for n, t in tables.items()} == {
        "1": (12.5, "1"),
        "2": (10, "2"),
    }
    assert read_table(path, header=13).entries[0].number == 10
    with pytest.raises(InputError, match="--header 7 or --header 13"):
        read_table(path)


def test_trapezium_specimens_side_by_side_below_their_sizes(write):
    table = read_table(
        write(
            'Name,Thickness,Width\nSize Unit:,mm,mm\n"1 _ 1",1.0,12.5\n"1 _ 2",2.0,10.0\n\n'
            '"1 _ 1",,,"1 _ 2",,\nTime,Force,Force,Time,Force,Force\nsec,kN,N,sec,kN,N\n'
            "0,1,1000,0,1,7\n1,2,2000,1,2,8\n2,3,3000,2,3,9\n"
        )
    )
    widths = {entry.specimen: entry.number for entry in table.entries if entry.key == "Width"}
    assert widths == {"1 _ 1": 12.5, "1 _ 2": 10}
    same, different = (table.side_by_side()[label] for label in widths)
    role = {"role": "force", "unit": "N", "names": ["force"], "flag": "--force"}
    assert_array_equal(pick_column(same, **role).numbers("N"), [1000, 2000, 3000])
    with pytest.raises(InputError, match="Choose with --force"):
        pick_column(different, **role)


def test_trapeziums_label_picks_the_specimens_size(write):
    sizes = 'Name,Thickness,Width\nSize Unit:,mm,mm\n"1 _ 1",1.0,12.5\n"1 _ 2",2.0,10.0\n\n'
    table = read_table(write(sizes + '"1 _ 2",\nTime,Force\nsec,N\n0,1\n1,2\n'))
    assert [(e.number, e.specimen) for e in table.entries if e.key == "Width"] == [(10, None)]


def test_a_sensors_range_is_no_unit_and_a_scope_numbers_its_channels(write):
    assert read_table(write("Time,X (16g)\n0,1\n")).columns[1].unit is None
    scope = read_table(write("x-axis,1,2\nsecond,Volt,Volt\n0,1,2\n1,2,3\n"))
    assert [(c.name, c.unit) for c in scope.columns] == [("x-axis", "s"), ("1", "V"), ("2", "V")]


def test_seconds_since_1970_need_no_unit(write, opened):
    rows = "".join(f"{1.6e9 + i / 4},1\n" for i in range(9))
    assert opened(write("timestamp,z\n" + rows))["z"].rate_hz == 4


def lvm(header, rows):
    start = "LabVIEW Measurement\nSeparator\tTab\nDecimal_Separator\t.\n***End_of_Header***\n\n"
    return (start + header + rows).replace("|", "\t")


def test_a_slower_lvm_channel_has_no_holes(write, opened):
    header = "Samples|4|2|1\nDelta_X|0.1|0.2|1\n***End_of_Header***\nX_Value|a|b|c|Comment\n"
    rows = "0|1|10|7|ok\n0.1|2|20|\n0.2|3||\n0.3|4||\n0.4|5|30|8\n0.5|6|40|\n0.6|7||\n0.7|8||\n"
    _, b, c = opened(write(lvm(header, rows))).channels
    assert (b.rate_hz, list(b.array())) == (5, [10, 20, 30, 40])
    assert_allclose(np.flatnonzero(~np.isnan(c.array())) / c.rate_hz, [0, 0.4])


def test_a_slower_lvm_channel_with_times_of_its_own(write, opened):
    header = "Samples|2||1\nDelta_X|0.1||1\n***End_of_Header***\nX_Value|a|X_Value|b|Comment\n"
    a, b = opened(write(lvm(header, "0|1|0|7\n0.1|2||\n0.2|3|0.2|8\n0.3|4||\n"))).channels
    assert (a.rate_hz, b.rate_hz, list(b.array())) == (10, 5, [7, 8])
