"""Small files in the manner of loggers and historians. Each has 20.5, 21.25 and 22, ten seconds apart."""

import pytest

from drivers.errors import InputError
from tests.drivers.logs.support import BROKEN, at, handled, series, times, units

START = at("2024-03-25 14:00:00")
STYLES = {
    "title block and footer": ("T1 [°C]", "degC", """Oven 3
Serial number,123456
Start,2024-03-25 14:00:00,10
Time base,10 s

Timestamp,T1 [°C],T2 [°C]
2024-03-25 14:00:00,20.5,1
2024-03-25 14:00:10,21.25,2
2024-03-25 14:00:20,22,3

Min,20.5,1
Max,22,3
"""),
    "statistics above the header": ("Oven [°C]", "degC", """Instrument name: 176 T4;;;Minimum;Maximum;Mean
Start time: 25.03.2024 14:00:00;;Oven [°C];20,5;22;21,25
End time: 25.03.2024 14:00:20;;Room [°C];1;3;2
id;Date/time;Oven [°C];Room [°C];
1;25.03.2024 14:00:00;20,5;1;
2;25.03.2024 14:00:10;21,25;2;
3;25.03.2024 14:00:20;22;3;
"""),
    "serial number in the first row only": ("Celsius(°C)", "degC", """Store,Time,Celsius(°C),Humidity(%rh),Serial Number
1,25/03/2024 14:00:00,20.5,50.0,010012345
2,25/03/2024 14:00:10,21.25,50.5
3,25/03/2024 14:00:20,22.0,51.0
"""),
    "no name for the time": ("Channel 1 Ave. (C)", "degC", '''"","Channel 1 Ave. (C)","Channel 2 Ave. (C)"
"2024-03-25T15:00:00+01:00","20.5","1"
"2024-03-25T15:00:10+01:00","21.25","2"
"2024-03-25T15:00:20+01:00","22","3"
'''),
    "names and units above the time's header": ("CH001", "degC", '''"Model","Recorder"
"Sampling Interval",10.000,"s"
"Ch",,,"CH001","CH002"
"Unit",,,"^C","V"
"Date","Time","msec"
2024/03/25,14:00:00,0,20.5,1.0
2024/03/25,14:00:10,0,21.25,1.1
2024/03/25,14:00:20,0,22.0,1.2
'''),
    "units in a second header": ("CH1", "degC", """Number,Date&Time,ms,CH1,CH2,Alarm1
NO.,Time,ms,degC,degC,A1234
1,2024/03/25 14:00:00,0,+ 20.5,+ 1.0,LLLL
2,2024/03/25 14:00:10,0,+ 21.25,+ 1.0,LLLL
3,2024/03/25 14:00:20,0,+ 22.0,+ 1.0,LLLL
"""),
    "a unit column after each value": ("Ch1_Value", "degF", """No\tDate\tTime\tCh1_Value\tCh1_Unit\tCh2_Value\tCh2_unit
1\t2024/03/25\t14:00:00\t000020.5\tDEGREE F\t00000050\t%RH
2\t2024/03/25\t14:00:10\t00021.25\tDEGREE F\t00000051\t%RH
3\t2024/03/25\t14:00:20\t00000022\tDEGREE F\t00000052\t%RH
"""),
    "units in the cells": ("Oven", "degC", """sep=;
Time;Oven;Fan
2024-03-25 14:00:00;20,5 °C;40%
2024-03-25 14:00:10;21,25 °C;41%
2024-03-25 14:00:20;22 °C;42%
"""),
    "a time column for each trend": ("Oven", None, '''"Fan Time";"Fan ValueY";"Oven Time";"Oven ValueY"
25.03.2024 14:00:00;7;25.03.2024 14:00:00;20,5
25.03.2024 14:00:20;8;25.03.2024 14:00:10;21,25
;;25.03.2024 14:00:20;22
'''),
    "tags with status letters": ("Dryer\\Temp", None, """;Date,Time,Millitm,Tagname,Value,Status,Marker
03/25/2024,14:00:00,000,Dryer\\Temp,20.5,,B
03/25/2024,14:00:00,000,Dryer\\Fan,0,E,B
03/25/2024,14:00:10,000,Dryer\\Temp,21.25,,
03/25/2024,14:00:20,000,Dryer\\Temp,22,,E
"""),
    "whole and real values in two columns": ("dryer/temp", None, """tagpath,intvalue,floatvalue,dataintegrity,t_stamp
dryer/temp,,20.5,192,1711375200000
dryer/fan,7,,192,1711375200000
dryer/temp,,21.25,192,1711375210000
dryer/temp,,22,192,1711375220000
"""),
    "two qualities": ("TT101", None, """DateTime,TagName,Value,vValue,Quality,QualityDetail
2024-03-25 14:00:00.0000000,TT101,20.5,20.5,133,192
2024-03-25 14:00:10.0000000,TT101,21.25,21.25,0,192
2024-03-25 14:00:20.0000000,TT101,22,22,0,192
"""),
    "newest first": ("Oven", None, """t_stamp,Oven
Mon Mar 25 15:00:20 CET 2024,22
Mon Mar 25 15:00:10 CET 2024,21.25
Mon Mar 25 15:00:00 CET 2024,20.5
"""),
    "Russian": ("Температура, °С", "degC", """Архив прибора
№ п/п;Дата;Время;Температура, °С;Влажность, %
1;25.03.2024;14:00:00;20,5;12
2;25.03.2024;14:00:10;21,25;12
3;25.03.2024;14:00:20;22;12
"""),
    "Ukrainian tags": ("Сушарка", "degC", """Дата та час;Параметр;Значення;Од. вим.
25.03.2024 14:00:00;Сушарка;20,5;°C
25.03.2024 14:00:00;Вентилятор;7;м/с
25.03.2024 14:00:10;Сушарка;21,25;°C
25.03.2024 14:00:20;Сушарка;22;°C
"""),
    "aligned with spaces": ("Oven (C)", "degC", """# Date Time         Oven (C)   Fan
2024-03-25 14:00:00    20.5      7
2024-03-25 14:00:10    21.25     7
2024-03-25 14:00:20    22        7
"""),
    "a field for each part of the time": ("T", None, """Year,Month,Day,Hour,Minute,Second,T
2024,3,25,14,0,0,20.5
2024,3,25,14,0,10,21.25
2024,3,25,14,0,20,22
"""),
    "the date only where it changes": ("T", None, """Date,Time,AM/PM,T
3/25/2024,2:00:00,PM,20.5
,2:00:10,PM,21.25
,2:00:20,PM,22
"""),
    "sensors in turn, with several readings each": ("north temp_c", "degC", """when,place,temp_c,rh
2024-03-25 14:00:00,north,20.5,40
2024-03-25 14:00:00,south,30,41
2024-03-25 14:00:10,north,21.25,40
2024-03-25 14:00:10,south,31,41
2024-03-25 14:00:20,north,22,40
2024-03-25 14:00:20,south,32,41
"""),
    "merged headings": ("Zone 2 Temp", None, """,Zone 1,,Zone 2,
Time,Temp,RH,Temp,RH
2024-03-25 14:00:00,1,2,20.5,4
2024-03-25 14:00:10,1,2,21.25,4
2024-03-25 14:00:20,1,2,22,4
"""),
    "a header of two lines in one cell": ("Oven (°F)", "degF", '''Time,"Oven
(°F)",Note
2024-03-25 14:00:00,20.5,"door
opened, briefly"
2024-03-25 14:00:10,21.25,"6 inch tray
2024-03-25 14:00:20,22,5" tray
'''),
    "tables with other columns in one file": ("temp dryer", None, """
#datatype,string,long,dateTime:RFC3339,double,string,string
,result,table,_time,_value,_field,_measurement
,,0,2024-03-25T14:00:00Z,7,fan,plant
,,0,2024-03-25T14:00:10Z,7,fan,plant

#datatype,string,long,dateTime:RFC3339,string,double,string,string
,result,table,_time,host,_value,_field,_measurement
,,1,2024-03-25T14:00:00Z,dryer,20.5,temp,plant
,,1,2024-03-25T14:00:10Z,dryer,21.25,temp,plant
,,1,2024-03-25T14:00:20Z,dryer,22,temp,plant
,,2,2024-03-25T14:00:20Z,cooler,5,temp,plant
"""),
    "stacked header": ("Temperature", None, """,Time,1,2
S/N,,000001,000001
Type,,X-1,X-1
Property,,Temperature,Humidity
1,2024-03-25 14:00:00,20.5,50
2,2024-03-25 14:00:10,21.25,50
3,2024-03-25 14:00:20,22,50
"""),
    "four header rows": ("Air_Avg", "degC", '''"TOA5","Site","Logger","1","OS","CPU:a","2","Table"
"TIMESTAMP","RECORD","Air_Avg","Sun"
"TS","RN","Deg C","W/m^2"
"","","Avg","Smp"
"2024-03-25 14:00:00",0,20.5,"NAN"
"2024-03-25 14:00:10",1,21.25,3
"2024-03-25 14:00:20",2,22,4
'''),
    "zone in the header": ("Temp, °F (LGR S/N: 1, SEN S/N: 1)", "degF", '''"Plot Title: 1"
"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","Stopped"
1,03/25/24 09:00:00 AM,20.500,
2,03/25/24 09:00:10 AM,21.250,
3,03/25/24 09:00:20 AM,22.000,Logged
'''),
    "a sensor's type in the first row only": ("T", None, """No,Time,T,Sensor
1,25/03/2024 14:00:00,20.5,Type K
2,25/03/2024 14:00:10,21.25
3,25/03/2024 14:00:20,22
"""),
    "the tag only where it changes": ("Oven", None, """Tag,Time,Value
Fan,2024-03-25 14:00:00,7
Oven,2024-03-25 14:00:00,20.5
,2024-03-25 14:00:10,21.25
,2024-03-25 14:00:20,22
"""),
    "the times of each interval's extremes": ("Sample", None, """Sample,Start Time,Max Time,Max
20.5,2024-03-25 14:00:00,2024-03-25 14:00:03,30
21.25,2024-03-25 14:00:10,2024-03-25 14:00:17,30
22,2024-03-25 14:00:20,2024-03-25 14:00:21,30
"""),
    "a row of types": ("Dryer/Temp", None, """#NAMES
t_stamp,Dryer/Temp,Dryer/Run
#TYPES
date,D,B
2024-03-25 14:00:00.000,20.5,true
2024-03-25 14:00:10.000,21.25,false
2024-03-25 14:00:20.000,22.0,true
"""),
    "unnamed trends, each with its own times": ("column 4", None, """25-Mar-2024 14:00:05,7,25-Mar-2024 14:00:00,20.5
25-Mar-2024 14:00:15,7,25-Mar-2024 14:00:10,21.25
25-Mar-2024 14:00:25,7,25-Mar-2024 14:00:20,22
"""),
    "unnamed series one after another": ("TT2 column 3", None, """TT1,2024-03-25 14:00:01,7
TT1,2024-03-25 14:00:11,7
TT2,2024-03-25 14:00:00,20.5
TT2,2024-03-25 14:00:10,21.25
TT2,2024-03-25 14:00:20,22
"""),
    "series in turn, in unknown words": ("Uuni Lukema", None, """Aika;Kohde;Lukema
25.03.2024 14:00:00;Uuni;20,5
25.03.2024 14:00:01;Puhallin;700
25.03.2024 14:00:10;Uuni;21,25
25.03.2024 14:00:11;Puhallin;701
25.03.2024 14:00:20;Uuni;22
"""),
    "numbered sensors in turn": ("node 1 temp", None, """Time,node,temp
2024-03-25 14:00:00,1,20.5
2024-03-25 14:00:03,2,80
2024-03-25 14:00:10,1,21.25
2024-03-25 14:00:13,2,81
2024-03-25 14:00:20,1,22
"""),
    "numbered tags and two kinds of milliseconds": ("TagIndex 0", None, """DateAndTime,Millitm,TagIndex,Val
2024-03-25 14:00:00.000,0,0,20.5
2024-03-25 14:00:00.000,5,1,3
2024-03-25 14:00:10.000,0,0,21.25
2024-03-25 14:00:20.000,0,0,22
"""),
    "states that are mostly words": ("sensor.oven", None, """entity_id,state,last_changed
switch.fan,on,2024-03-25T14:00:01Z
switch.fan,off,2024-03-25T14:00:02Z
switch.fan,on,2024-03-25T14:00:03Z
switch.fan,off,2024-03-25T14:00:04Z
sensor.oven,20.5,2024-03-25T14:00:00Z
sensor.oven,21.25,2024-03-25T14:00:10Z
sensor.oven,22,2024-03-25T14:00:20Z
"""),
    "a title under the header": ("Oven", None, """Header:,Date,Time,Oven
Start Time:,3/25/2024,13:59:59;500
Data,3/25/2024,14:00:00;000,20.5
Data,3/25/2024,14:00:10;000,21.25
Data,3/25/2024,14:00:20;000,22
"""),
    "row numbers without a header cell": ("Oven", None, """Time\tOven
1\t2024-03-25 14:00:00\t20.5
2\t2024-03-25 14:00:10\t21.25
3\t2024-03-25 14:00:20\t22
"""),
    "aligned names of several words": ("Air temp (F)", "degF", """% Time (s)    Air temp (F)    Core temp (F)
1711375200    20.5            30
1711375210    21.25           31
1711375220    22              32
"""),
    "units above the names": ("Oven", "degF", """,°F,°F
Time,Oven,Core
2024-03-25 14:00:00,20.5,1
2024-03-25 14:00:10,21.25,1
2024-03-25 14:00:20,22,1
"""),
    "a sensor's type before its unit": ("Value", "degF", """Date,Time,Value,Unit
2024/03/25,14:00:00,00020.5,T1 KTemp F
2024/03/25,14:00:10,0021.25,T1 KTemp F
2024/03/25,14:00:20,0000022,T1 KTemp F
"""),
    "numbers in the title block": ("Oven", "degF", """Writer_Version\t2
Time\t14:00:00,1234567890123456789
Samples\t3\t3
Y_Unit_Label\tDeg F\tDeg F
X_Dimension\tTime\tTime
X0\t0,0E+0\t0,0E+0
Delta_X\t10,0\t10,0
***End_of_Header***
X_Value\tOven\tCore\tComment
3794220000,0\t20,5\t30
3794220010,0\t21,25\t30
3794220020,0\t22\t30
"""),
    "single quotes": ("T", None, """'Time','T'
'2024-03-25 14:00:00','20.5'
'2024-03-25 14:00:10','21.25'
'2024-03-25 14:00:20','22'
"""),
}  # fmt: skip


@pytest.mark.parametrize("style", STYLES)
def test_reads_the_same_three_values(read, style):
    name, unit, text = STYLES[style]
    log = read(text)
    assert [(row.time - START, row.values[name]) for row in log.rows() if name in row.values] == [
        (0, 20.5),
        (10, 21.25),
        (20, 22),
    ]
    assert units(log)[name] == unit
    assert not {"skipped_rows", "unreadable_cells", "repeated_times"} & handled(log).keys()


def test_validity_and_system_rows(read):
    log = read(
        "VarName;TimeString;VarValue;Validity;Time_ms\n"
        '"T [°C]_a";"25/03/2024 9:00:00";6,5;1;45376375000,0\n'
        '"$RT_OFF$";"25/03/2024 9:01:00";0;2;45376375694,4444\n'
        '"T [°C]_a";"25/03/2024 9:05:00";9,5;0;45376378472,2222\n'
        '"$RT_COUNT$";3;;;\n'
    )
    assert units(log) == {"T [°C]_a": "degC"}
    assert series(log, "T [°C]_a") == [6.5, BROKEN]
    assert handled(log) == {"invalid_readings": 1, "remarks": 2}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "192", "24"),
        ("Quality", "Good", "Bad_NotConnected"),
        ("Quality", "0", "1"),
        ("Status", "", "E"),
        ("Status", "Good", "Comm Failure"),
        ("StatusCode", "0x00000000", "0x80310000"),
        ("Good", "True", "False"),
        ("Quality", "Ｇｏｏｄ", "Timeout"),
    ],
)
@pytest.mark.parametrize(("column", "name"), [("Tag", "A"), ("Note", "Value")])
def test_quality_of_values(read, header, good, bad, column, name):
    log = read(f"{column},Time,Value,{header}\nA,0,1,{good}\nA,1,2,{bad}\nA,2,3,{good}\n")
    assert series(log, name) == [1, BROKEN, 3]


def test_the_user_says_which_quality_is_good(read):
    text = "Tag,Time,Value,Quality\nA,0,1,7\nA,1,2,5\nA,2,3,7\n"
    assert any("--good-quality" in note for note in read(text).summary.assumptions)
    assert series(read(text, good_quality=("5",)), "A") == [BROKEN, 2, BROKEN]


def test_a_quality_column_speaks_of_the_reading_before_it(read):
    log = read("time,a,a quality,b,b quality\n0,1,Good,5,Bad\n1,2,Bad,6,Good\n")
    assert (series(log, "a"), series(log, "b")) == ([1, BROKEN], [BROKEN, 6])


def test_a_machines_status_and_a_products_quality_spoil_no_reading(read):
    log = read("time,a,quality,status\n0,1,3,Running\n1,2,4,Fault\n")
    assert (series(log, "a"), series(log, "quality")) == ([1, 2], [3, 4])


def test_an_operators_name_is_no_tag(read):
    assert series(read("time,name,moisture\n0,A,0.1\n60,B,0.2\n"), "moisture") == [0.1, 0.2]


@pytest.mark.parametrize("text", ["time,T,probe\n0,1,\n1,2,in\n2,3,out\n", "time,T,by\n0,1,A\n1,2,B\n2,3,A\n3,4,B\n"])
def test_words_that_part_no_series_are_no_tags(read, text):
    assert series(read(text), "T")[:3] == [1, 2, 3]


def test_a_column_called_reading_hides_no_other(read):
    log = read("Reading,time,T,Device\n1,0,20.5,Dryer\n2,10,21,Dryer\n")
    assert series(log, "T") == [20.5, 21]


def test_a_quality_with_decimals_is_a_reading(read):
    assert series(read("time,Value,Quality\n0,1,0.98\n1,2,0.97\n"), "Quality") == [0.98, 0.97]


def test_a_switch_is_no_tag(read):
    assert series(read("time,Value,Heater\n0,1,ON\n1,2,OFF\n"), "Value") == [1, 2]


def test_each_run_has_its_own_seconds(read):
    log = read("A: Time (s),A: T,B: Time (s),B: T\n0,1,5,7\n10,2,15,8\n")
    assert [(row.time, *row.values.values()) for row in log.rows()] == [(0, 1), (5, 7), (10, 2), (15, 8)]


def test_a_second_table_for_the_same_period_is_refused_unless_it_is_a_copy(read):
    def table(base):
        return "Time,Value\n" + "".join(f"2024-03-25 14:0{minute},{base + minute}\n" for minute in range(8))

    with pytest.raises(InputError, match=r"begins again at line 11.*Split the file"):
        read(table(20) + table(700))
    assert handled(read(table(20) * 2)) == {"repeated_times": 8, "unordered_times": 1, "remarks": 1}


def test_series_one_after_another_with_nulls(read):
    log = read("Series;Time;Value\nA;0;null\nA;1;1.5\nA;1;1.75\nB;0;7\nB;1;null\n")
    assert times(log) == [0, 0, 1, 1, 1]
    assert (series(log, "A"), series(log, "B")) == ([1.5, 1.75], [7])
    assert handled(log) == {"repeated_times": 1}
