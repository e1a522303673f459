"""Autocorrelation tables as other programs and spreadsheets write them."""

import numpy as np
import pytest

from rothe_cli.analysis.signals import read_signal
from rothe_cli.errors import InputError

ROWS = [("0.0", "1.0", "0.0"), ("0.5", "0.6", "-0.8"), ("1.0", "-0.28", "-0.96")]
VALUES = [1, 0.6 - 0.8j, -0.28 - 0.96j]
FEMTOSECOND = 41.341373335


def written(pattern, header=""):
    return header + "".join(pattern.format(*row) + "\n" for row in ROWS)


def read(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "auto"
    path.write_bytes(text.encode(encoding))
    return read_signal(path, **options)


@pytest.mark.parametrize(
    "text",
    [
        written("{} {} {}"),
        written("  {}\t{}\t{} 1.0 # note\r", "# t Re Im Abs\r\n\r\n"),
        written("{},{},{}", "Run 3 of 12\nt,re,im\n"),
        written('"{}","{}","{}"', '"t","re","im"\n'),
        written("{};{};{};").replace(".", ","),
        written("{} {} {}").replace(".", ","),
        written("{}D+00 {}d0 {}E+000"),
        written("{2},{0},checked,{1}", "Im C,time,note,Re C\n"),
        written("{} {} {}").replace("-", "\N{MINUS SIGN}"),
        "-0.5 0.6 0.8\n" + written("{} {} {}"),
    ],
)
def test_layouts_give_the_same_signal(tmp_path, text):
    signal = read(tmp_path, text)
    assert signal.spacing == 0.5
    np.testing.assert_array_equal(signal.values, VALUES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_give_the_same_signal(tmp_path, encoding):
    signal = read(tmp_path, written("{} {} {}", "# Hénon\n"), encoding)
    np.testing.assert_array_equal(signal.values, VALUES)


@pytest.mark.parametrize(
    ("header", "option", "size"),
    [
        ("#  time[au]  Re(autocorrel)  Im(autocorrel)  Abs(autocorrel)\n", "fs", 1),
        ("#  time[fs]  Re(autocorrel)  Im(autocorrel)  Abs(autocorrel)\n", None, FEMTOSECOND),
        ("t (ps) Re Im abs\n", None, 1000 * FEMTOSECOND),
        ("# time as measured\n", None, 1),
        ("", "fs", FEMTOSECOND),
    ],
)
def test_time_unit_comes_from_the_header_before_the_option(tmp_path, header, option, size):
    signal = read(tmp_path, written("{} {} {} 1.0", header), time_unit=option)
    assert signal.spacing == pytest.approx(0.5 * size)


def test_a_row_still_being_written_is_left_out_with_a_warning(tmp_path, caplog):
    signal = read(tmp_path, written("{} {} {}") + "1.5 -0.9")
    assert len(signal.values) == 3
    assert "line 4" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("t Re Im\n", "no rows of numbers"),
        (written("{} {}"), "line 1: found 2 columns"),
        (written("{} {} {}").replace("0.6", "nan"), "line 2: 'nan'"),
        (written("{},{},{}").replace("0.0,1.0", "0.0,n/a"), "line 1: 'n/a'"),
        (written("{} {} {}") + "1.5 0 1\n2.5 0 1\n", "line 5: time goes from 1.5 to 2.5"),
        (written("1{} {} {}"), "starts at 10"),
        (written("{} {} {} 7.0"), "fourth is not"),
        (written("{} {} {}", "t |C| phase\n"), "is not Re C"),
        (written("{} {} {}", "# time[days] Re Im\n"), "'days'"),
        (written("{} {} {}", "# energy[au] S1[au] S2[au]\n"), "holds a spectrum"),
        (written("{}e300 {} {}"), "ordinary size"),
        (written("{} 0 0"), "zero at every time"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_real_mctdh_file(shared):
    path = shared / "reference" / "mctdh_auto"
    signal, columns = read_signal(path), np.loadtxt(path)
    np.testing.assert_allclose(signal.time, columns[:, 0], atol=1e-9)
    np.testing.assert_array_equal(signal.values, columns[:, 1] + 1j * columns[:, 2])
