from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from drivers.errors import InputError
from tests.drivers.logs.support import at, handled, series, times


def log_of(*stamps, header="Time"):
    return f"{header};T\n" + "".join(f"{stamp};{index}\n" for index, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-25T14:05:00Z",
        "2024-03-25 14:05",
        "2024-03-25T16:05:00.000+02:00",
        "2024-03-25 08:35:00 -0530",
        "2024-03-25 14:05:00 UTC",
        "2024-03-25 16:05:00 +0200 EET",
        "2024/3/25 14:05:00",
        "2024.03.25 14:05:00,000",
        "2024-03-25_14-05-00",
        "25.03.2024 14:05:00",
        "25.03.2024, 14.05.00",
        "25.03.2024 г. 14:05",
        "3/25/2024 2:05 PM",
        "3/25/2024  2:05:00\u202fp.m.",
        "03/25/2024 14:05:00:000",
        "25-Mar-24 14:05:00",
        "25 марта 2024 14:05",
        "25 бер. 2024 14:05",
        "March 25, 2024 at 2:05 PM",
        "Mon, 25 Mar 2024 14:05:00 GMT",
        "Mon Mar 25 14:05:00 2024",
        "14:05:00 25.03.2024",
        "DT#2024-03-25-14:05:00",
        "20240325140500",
        "20240325T140500Z",
        "202403251405",
        "2024-03-25T09:05-05:00",
        "2024-03-25 Mon 14:05:00",
        "2024-03-25 15:05:00 Europe/Berlin",
        "Mon Mar 25 2024 15:05:00 GMT+0100 (Central European Standard Time)",
        "25MAR2024:14:05:00",
        "2024-03-25 오후 2:05:00",
        "2024年3月25日 14時05分00秒",
        "3794220300",
        "1711375500",
        "1711375500000",
        "1711375500000000000",
        "45376.5868055556",
        "45376,58681",
    ],
)
def test_one_moment_in_many_spellings(read, stamp):
    log = read(log_of(stamp))
    assert log.dated
    assert times(log) == [at("2024-03-25 14:05")]


@pytest.mark.parametrize(
    ("header", "cells", "moment"),
    [
        ("Date;Time", "20240325;140500", "2024-03-25 14:05"),
        ("Date;Time", "20240325;90500", "2024-03-25 09:05"),
        ("Date;Time", "2024-03-25;1405", "2024-03-25 14:05"),
        ("Date;Time", "45376;14:05:00", "2024-03-25 14:05"),
        ("Date;Time", "45376;0,586806", "2024-03-25 14:05"),
        ("Date;Time;sec", "2024-03-25;14:05:00;0.500", "2024-03-25 14:05:00.5"),
        ("Date;T", "2024-03-25;14.05", "2024-03-25"),
        ("Date", "20240325", "2024-03-25"),
        ("Datum", "2024032514", "2024-03-25 14:00"),
        ("Year;DOY;Hour", "2024;85;14", "2024-03-25 14:00"),
        ("Date (dd/mm/yyyy)", "01/02/2024", "2024-02-01"),
        ("Дата (ДД.ММ.ГГ)", "01.02.24", "2024-02-01"),
        ("Time (CET/CEST)", "2024-07-01 12:00", "2024-07-01 10:00"),
        ("Time (CEST/CET)", "2024-01-01 12:00", "2024-01-01 11:00"),
    ],
)
def test_times_that_their_header_explains(read, header, cells, moment):
    assert times(read(log_of(cells, header=header))) == [at(moment)]


@pytest.mark.parametrize("stamps", [("2024-03-25", "2024-03-26"), ("2024-03-25 10:00", "2024-03-25 10:01")])
def test_elapsed_time_counts_where_the_written_time_is_too_coarse(read, stamps):
    cells = [f"{stamps[index // 2]};{30 * index}" for index in range(4)]
    assert times(read(log_of(*cells, header="Date;Elapsed (s)"))) == [0, 30, 60, 90]


def test_hours_beside_a_date_are_elapsed(read):
    assert times(read(log_of("2024-03-25;0", "2024-03-25;6", "2024-03-26;20", header="Date;Hours"))) == [
        0,
        21600,
        72000,
    ]


def test_dates_are_not_read_without_their_clock(read):
    with pytest.raises(InputError, match="'noon' in column 'Time' is no time of day"):
        read(log_of("2024-03-25;noon", header="Date;Time"))


def test_noon_midnight_and_the_end_of_the_day(read):
    log = read(log_of("3/25/2024", "3/25/2024 12:30 AM", "3/25/2024 12:30 PM", "3/25/2024 24:00:00"))
    assert [time - at("2024-03-25") for time in times(log)] == [0, 1800, 45000, 86400]


@pytest.mark.parametrize(
    ("header", "stamps", "options", "seconds"),
    [
        ("time_h", ["0", "0,5"], {}, [0, 1800]),
        ("Time (min)", ["1", "2"], {}, [60, 120]),
        ("Elapsed [ms]", ["0", "250"], {}, [0, 0.25]),
        ("Время, с", ["0", "5"], {}, [0, 5]),
        ("τ, мин", ["0", "5"], {}, [0, 300]),
        ("minutes", ["0", "5"], {}, [0, 300]),
        ("Time", ["0 min", "5 min"], {}, [0, 300]),
        ("Time", ["45000", "45010"], {}, [45000, 45010]),
        ("Time", ["0", "2"], {"time_unit": "min"}, [0, 120]),
        ("No", ["0", "2"], {"time_unit": "10s", "time_column": "No"}, [0, 20]),
        ("Time", ["0h 00m 10s", "1h 00m 10s"], {}, [10, 3610]),
        ("Time", ["0 days 00:00:10", "1 days 00:00:10"], {}, [10, 86410]),
        ("Time", ["-0:00:10", "0:00:00", "0:00:10"], {}, [-10, 0, 10]),
        ("Time", ["00:00", "00:05", "75:30"], {}, [0, 5, 4530]),
        ("Time", ["59:58.0", "59:59.5", "00:01.0"], {}, [3598, 3599.5, 3601]),
        ("Time (hh:mm)", ["00:00", "00:05"], {}, [0, 300]),
        ("Time", ["08:00", "08:05"], {"time_unit": "hh:mm"}, [28800, 29100]),
        ("Time", ["0:00:00", "20:00:00", "40:00:00"], {}, [0, 72000, 144000]),
        ("Time", ["23:59:50", "00:00:00", "13:00:00"], {}, [86390, 86400, 133200]),
        ("Time", ["23:59:50", "00:00:05", "23:59:55", "00:00:10"], {}, [86390, 86395, 86405, 86410]),
        ("Time", ["00:00:10", "00:00:00", "23:59:50", "23:59:40"], {}, [86380, 86390, 86400, 86410]),
    ],
)
def test_times_without_dates(read, header, stamps, options, seconds):
    log = read(log_of(*stamps, header=header), **options)
    assert not log.dated
    assert times(log) == seconds


@pytest.mark.parametrize(
    ("stamps", "first"),
    [
        (["01/02/2024 10:00", "13/02/2024 10:00"], "2024-02-01 10:00"),
        (["01/02/2024 10:00", "01/13/2024 10:00"], "2024-01-02 10:00"),
        (["05/05/2024 10:00", "05/05/2024 11:00"], "2024-05-05 10:00"),
        (["04.08.21 23:30", "04.08.21 23:45", "04.09.21 00:00"], "2021-04-08 23:30"),
        (["21.04.08 23:30", "21.04.08 23:45", "21.04.09 00:00"], "2021-04-08 23:30"),
        (["25.03.24 10:00", "26.03.24 10:00"], "2024-03-25 10:00"),
        (["08.04.21 23:30", "08.04.21 23:45", "09.04.21 00:00"], "2021-04-08 23:30"),
    ],
)
def test_the_whole_file_settles_the_date_order(read, stamps, first):
    assert times(read(log_of(*stamps)))[0] == at(first)


def test_a_late_row_settles_the_date_order(read):
    stamps = [f"01/02/2024 10:{index // 60:02}:{index % 60:02}" for index in range(700)]
    assert times(read(log_of(*stamps, "01/13/2024 10:00")))[0] == at("2024-01-02 10:00")


@pytest.mark.parametrize("second", ["01/02/2024 11:00", "02/02/2024 10:00"])
def test_an_open_date_order_names_the_option(read, second):
    text = log_of("01/02/2024 10:00", second)
    with pytest.raises(InputError, match=r"log.csv: line 2.*--date-order dmy \(for 2024-02-01\).*--date-order mdy"):
        read(text)
    assert times(read(text, date_order="mdy"))[0] == at("2024-01-02 10:00")


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (["13/02/2024 10:00", "02/14/2024 10:00"], {}, "no one order"),
        (["13/02/2024 10:00"], {"date_order": "mdy"}, "Use --date-order dmy"),
        (["08:00", "08:15"], {}, "--time-unit hh:mm"),
        (["45376.25", "45376.5"], {}, "--time-unit serial"),
        (["2024-03-25 10:00 CST"], {}, "--timezone"),
        (["2024-03-31 02:30"], {"timezone": "Europe/Berlin"}, r"skip.*--timezone \+01:00"),
        (["12:59:40", "12:59:50", "01:00:00"], {}, "12-hour clock"),
        (["1.71138E+12"] * 3, {}, "a spreadsheet has rounded"),
        ([f"2024-03-25 0{hour}:00-0{hour + 1}:00" for hour in range(6)], {}, "not a span"),
        (["25 xyz 2024 14:00:00", "26 xyz 2024 14:00:00"], {}, "no row with a time"),
        (["2024-03-25 10:00", "soon", "later"], {}, "time"),
    ],
)
def test_unclear_times_are_refused(read, stamps, options, message):
    with pytest.raises(InputError, match=message):
        read(log_of(*stamps), **options)


def local_times(start, minutes, count):
    moments = [datetime.fromisoformat(start).replace(tzinfo=UTC) + timedelta(minutes=minutes * i) for i in range(count)]
    return [f"{moment.astimezone(ZoneInfo('Europe/Kyiv')):%Y-%m-%d %H:%M}" for moment in moments]


@pytest.mark.parametrize("start", ["2023-10-28 22:00", "2023-03-25 22:00"])
@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_even_sampling_stays_even_when_the_clocks_change(read, start, minutes, direction):
    log = read(log_of(*local_times(start, minutes, 30)[::direction]), timezone="europe/kyiv")
    assert times(log) == [at(start) + 60 * minutes * index for index in range(30)]
    assert series(log, "T") == list(range(30))[::direction]


def test_the_end_of_summer_time_asks_for_the_zone(read):
    with pytest.raises(InputError, match=r"summer time.*--timezone"):
        read(log_of(*local_times("2023-10-28 22:00", 10, 30)))


def test_a_zone_in_a_title(read):
    assert times(read("Time zone;UTC+03:00\n" + log_of("2024-03-25 12:00"))) == [at("2024-03-25 09:00")]


def test_gaps_repeats_and_disorder_are_counted(read):
    log = read(log_of(0, 10, 30, 20, 40, 40, 50, 60, 70, 80, 200, "2l0", 220, 230))
    assert times(log) == [0, 10, 20, 30, 40, 40, 50, 60, 70, 80, 200, 220, 230]
    assert series(log, "T")[:6] == [0, 1, 3, 2, 4, 5]
    assert handled(log) == {"gaps": 2, "repeated_times": 1, "unordered_times": 1, "skipped_rows": 1}
    assert log.summary.first["skipped_rows"].startswith("line 13")


@pytest.mark.parametrize(
    "text", ["temperature,humidity\n20,50\n21,49\n22,48\n", "No,T\n1,20\n2,21\n", "Run,Units,4,5\nSpeed,m/s,0.2,0.3\n"]
)
def test_a_table_without_times_is_refused(read, text):
    with pytest.raises(InputError, match=r"not a time series.*--time-column"):
        read(text)


def test_other_durations_are_readings(read):
    log = read("residence_time,time,T\n600,0,20\n610,5,21\n")
    assert (times(log), series(log, "residence_time")) == ([0, 5], [600, 610])


def test_the_user_names_the_time(read):
    text = "a,b,T\n2024-03-25 10:00,5,20\n2024-03-25 10:01,6,21\n"
    assert times(read(text, time_column="B")) == times(read(text, time_column="2")) == [5, 6]
    assert times(read("c,T,d\n10:00,1,2024-03-25\n", time_column="d+c")) == [at("2024-03-25 10:00")]
