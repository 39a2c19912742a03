"""A sheet is understood, or the import says that it is not."""

import numpy as np
import pytest

from tests.support.importing import BAR, ROWS, book, patch, refusal
from tests.support.mappings import addresses


@pytest.mark.parametrize(
    "sheet",
    [
        "Area,Fixture,Pixels\nBar,Shelf,60\nBar,Front,90\nTotal,,150",
        "Area,Fixture,Pixels\nBar,Shelf,60\nBar,Front,90\nBar total,,150\nGRAND TOTAL:,,150",
        "Area,Fixture,Pixels\nBar,Shelf,60\nBar,Front,90\nBar,,150",
        "Fixture,Pixels,Notes\nShelf,60,2 m in total\nFront,90\n,150,<- sum",
        "Fixture,Pixels\nTotal,150\n" + ROWS,
        "Fixture,Pixels\nShelf,60\nSub-total,60\nFront,90\nSubtotal (front),90\nTotal pixels,150 px",
        "Fixture,Pixels\n" + ROWS + ",150",
        "Zone,Fixture,Pixels\nBar,,150\n,Shelf,60\n,Front,90",
        "Total pixels:,150\n\nFixture,Pixels\n" + ROWS,
        "Fixture,Pixels\nShelf,60\nPage 1 of 2\nFixture,Pixels\nCarried forward,60\nFront,90",
        "Fixture,Pixels\n" + ROWS + "All,150\nSpare 10%,15\nAverage,75\nTotal channels,450",
        "Fixture,Pixels\n" + ROWS + "Total for the bar,150",
        "Fixture,Pixels\n" + ROWS + "Total: 150 pixels",
        "Bezeichnung;Pixel\nShelf;60\nFront;90\nGesamtsumme;150",
        "Fixture,Pixels\n" + ROWS + "合计,150",
        "Fixture,Universe,Address,Pixels\nShelf,1,1,60\nFront,1,181,90\nTotal,1,,150",
        "Fixture,Pixels\nShelf,1-60\nFront,61-150\nTotal,150",
        "Fixture,Length (m),LEDs/m\nShelf,1,60\nFront,1.5,60\n,2.5,",
        "Fixture,Mode,Footprint\nShelf,RGB,180\nFront,RGB,270\nTotal,,450",
    ],
)
def test_a_total_is_no_fixture(run, sheet):
    assert patch(result := run(sheet)) == BAR
    assert "is a total" in result[1]


def test_subtotals_of_outputs_and_a_summary_below_them(run):
    sheet = (
        "Output,Area,Fixture,Pixels\n1,Bar,a,10\n,DJ,b,20\n,,,30\n2,Bar,c,5\n,,,5\n,,,35\n,Bar total,,15\n,DJ total,,20"
    )
    assert patch(result := run(sheet)) == "a 1-10 @1/1, b 11-30 @1/31 | c 1-5 @1/91"
    assert result[1].count("the rows agree with it") == 5


def test_a_fixture_may_equal_a_sum_or_be_called_total(run):
    assert patch(result := run("Fixture,Pixels\na,30\nb,30\nc,60")) == "a 1-30 @1/1, b 31-60 @1/91, c 61-120 @1/181"
    assert "equals the rows above" in result[1]
    assert patch(run("Fixture,Address,Pixels\na,1,3\nTotal Wine,10,8")) == "a 1-3 @1/1, Total Wine 4-11 @1/10"


@pytest.mark.parametrize(
    "sheet",
    [
        "Fixture,Length (m),LEDs/m\nShelf,2,60\nFront,1.5,60",
        "Fixture;Länge [cm];Pixel pro Meter\nShelf;200;60\nFront;150,0;60",
        "Fixture,Length,Density\nShelf,2 m,60/m\nFront,1500mm,60 LEDs/m",
        "Fixture,Metres,Pitch (mm)\nShelf,2,16.67\nFront,1.5,16.7",
        'Fixture,Length,Pixels per foot\nShelf,10 ft,12\nFront,"7\' 6""",12',
        "Fixture,Length (ft),px/m\nShelf,6.56,60\nFront,4.92,60",
        "Fixture,Length (m),LEDs/m,LEDs per pixel\nShelf,6,60,3\nFront,4.5,60,3",
        "Fixture,LEDs/m,Pixels\nShelf,60,120\nFront,60,90",
        "Fixture,LEDs,Pixels\nShelf,360,120\nFront,270,90",
        "Fixture,Pixels (per m),Pixels (total)\nShelf,60,120\nFront,60,90",
        "Fixture,Pixels,Length (m),LEDs/m\nShelf,120\nFront,,1.5,60",
    ],
)
def test_a_length_and_a_density_make_a_count(run, sheet):
    assert patch(run(sheet)) == "Shelf 1-120 @1/1, Front 121-210 @1/361"


@pytest.mark.parametrize(
    "columns",
    [
        "Qty,Pixels\nt,2,30",
        "Qty,Total pixels\nt,2x,60",
        "Qty,Pixels each,Pixels\nt,2,30,60",
        "Pcs,Px/fixture,Total px\nt,2,30,60\nTotal,2,,60",
        "Qty,Length (m),Pixels/m\nt,2,0.5,60",
        "Qty,Pixels\nt,2,1-60",
        "Qty,Pixels,Footprint\nt,2,30,90\nold,0,30,90",
    ],
)
def test_a_quantity_of_equal_fixtures(run, columns):
    assert patch(run("Fixture," + columns)) == "t 1 1-30 @1/1, t 2 31-60 @1/91"


@pytest.mark.parametrize(
    "sheet",
    [
        "Output,Fixture,Universe,Pixels\n2,b,7,4\n1,a,3,5",
        "Output,Fixture,Universe,Pixels\nA10,b,7,4\nA9,a,3,5",
        "Port #,Fixture,Universe,Pixels\nP02,b,7,4\nOut 1,a,3,5",
        "Output 2 - stage\nFixture,Universe,Pixels\nb,7,4\n\nOutput 1\nFixture,Universe,Pixels\na,3,5",
        "Fixture,Pixels\nPort 2\nUniverse 7\nb,4\nPort 1\nUniverse 3\na,5",
        "Chain,Output,Fixture,Universe,Pixels\nroof,2,b,7,4\nbar,1,a,3,5\n,3,spare,,",
    ],
)
def test_output_1_gets_the_first_device_wherever_it_is_listed(run, sheet):
    assert patch(result := run(sheet)) == "a 1-5 @3/1 | b 1-4 @7/1"
    assert [chain.device for chain in result[0].chains] == ["/dev/spidev0.0", "/dev/spidev1.0"]


# As different people and programs head them. xLights' are in ExportModels.cpp.
FROM_2_1 = {
    "abbreviated": "Fixture,Univ.,DMX Addr,Px\nShelf,2,1,60\nFront,2,201,90",
    "with a full stop": "Name,Uni,Start Addr.,No. of LEDs\nShelf,2,1,60\nFront,,201,90",
    "xLights' words": "Model Name,Node Count,Start Channel\nShelf,60,#2:1\nFront,90,#2:201",
    "a program's": "fixtureName,startUniverse,startChannel,numPixels\nShelf,2,1,60\nFront,2,201,90",
    "Vectorworks": "Instrument Type\tPurpose\tPosition\tUnit Number\tChannel\tUniverse\tDMX Address\tAbsolute Address\t"
    "Fixture Mode\tDMX Footprint\tWattage\nBar\tShelf\tFOH\t1\t101\t2\t1\t513\tRGB\t180\t20W\n"
    "Bar\tFront\tFOH\t2\t102\t2\t201\t713\tRGB\t270\t30W",
    "Lightwright": "Channel,Dimmer,Address,Position,Unit#,Purpose,Use,Circuit#,Pixel count\n"
    "(1),,2/1,1E,1,Shelf,accent,4,60\n(2),,2/201,1E,2,Front,accent,5,90",
    "MADRIX": "Product,Display Name,Fixture ID,DMX Universe,DMX Channel,Pixel Count\n"
    "Strip,Shelf,1,2,1,60\nStrip,Front,2,2,201,90",
    "Eos": "CHANNEL,FIXTURE_TYPE,ADDRESS,LABEL,MODE\n1,Tape,2/1<180,Shelf,RGB\n2,Tape,2/201<470,Front,RGB",
    "MagicQ": "Headno,Headname,Dmxno,Headtype,Pixels\n1,Shelf,2-001,tape,60\n2,Front,2-201,tape,90",
    "German": "Nr.;Bezeichnung;Universum;Startadresse;Anzahl Pixel;Watt\n1;Shelf;2;1;60;14\n2;Front;2;201;90;21",
    "in two rows": "Fixture,DMX,,Pixels,\n,Universe,Start,First,Last\nShelf,2,1,1,60\nFront,2,201,61,150",
    "absolute": "Fixture,Universe,Address,Pixels\nShelf,2,513,60\nFront,2,713,90",
    "sorted by name": "Fixture,Order,Patch,Pixels\nFront,2,2.201,90\nShelf,1,2.001,60\nChecked by,JS",
    "with dittos": "Output,Fixture,Universe,Address,Pixels\n1,Shelf,2,1,60\n〃,Front,〃,201,90",
}


@pytest.mark.parametrize("whose", FROM_2_1)
def test_the_headings_of_real_sheets(run, whose):
    assert patch(run(FROM_2_1[whose])) == "Shelf 1-60 @2/1, Front 61-150 @2/201"


def test_art_net_s_three_numbers_and_a_type_that_names_the_colours(run):
    assert patch(run("Fixture,Subnet,Universe,Pixels\na,1,2,20")) == "a 1-20 @19/1"  # 1 * 16 + 2, counted from 0
    assert (
        run("Fixture,Type,Pixels\na,RGBW,2", "--chip", "TC16714", "--current", "10")[0].chains[0].runs[0].channels
        == "RGBW"
    )
    assert (
        run("Fixture,Type,Pixels\na,RGB,2", "--chip", "TC16714", "--current", "10")[0].chains[0].runs[0].channels
        == "RGB"
    )


def test_what_only_a_person_can_read_is_pointed_out(run):
    _, said = run("#,Fixture,Pixels,Notes\n2,Tube x4,30,\n1,Cove,20,wired in reverse")
    for words in "though it says `wired in reverse`", "`Tube x4`) is one fixture", "--column '#=sequence'":
        assert words in said


def test_a_sheet_s_other_numbers_tell_its_decimal_sign(run):
    for sheet in 'X (mm),Y (mm)\n0,0.0\n"1,250",0', "X (mm);Y (mm)\n0;0,0\n1.250;0", "X (m);Y (m)\n0;0\n1,250;0":
        assert np.ptp(run(sheet)[0].chains[0].places[:, 0]) == pytest.approx(1.25)


def test_a_brightness_of_1_percent_is_not_full(run):
    assert run("Pixels,Brightness (%)\n3,1")[0].chains[0].colour.grade.gain.max() == pytest.approx(0.01)


def test_null_pixels_and_a_last_address(run):
    plan, _ = result = run("Fixture,Null pixels,Pixels,Address,End address\na,2,10,1,60\nb,1,5,61,75")
    assert patch(result) == "a 3-12 @1/1, b 14-18 @1/61"
    assert [run.wide for run in plan.chains[0].runs] == [True, False]


XLIGHTS = (
    "Model Name,Shadowing,Description,Display As,String Type,String Count,Node Count,Light Count,Channels Per Node,"
    "Channel Count,Start Channel,Start Channel No,#Universe(or id):Start Channel,End Channel No,Controller Ports,"
    "Connection Protocol,Connection Attributes,Controller Name,Protocol,Universe/Id,Universe Channel,Active\n"
    "Arch,,left,Arches,GRB Nodes,1,50,50,3,150,>Roof:1,601,#11:89,750,1,ws2811,,Pi,E131,11,89,\n"
    "Cane,,,Candy Canes,RGB Nodes,1,20,60,3,60,!Pi:751,751,#11:239,810,2,ws2811,brightness=100,Pi,E131,11,239,\n"
    "Roof,,,Single Line,RGB Nodes,1,200,200,3,600,!Pi:1,1,#10:1,600,1,ws2811,,Pi,E131,10,1,\n"
)


def test_xlights_list_of_models_is_wired_by_channel_and_not_by_name(run):
    plan, _ = result = run(book(XLIGHTS, "Models"))
    assert patch(result) == "Roof 1-200 @10/1, Arch 201-250 @11/89 | Cane 1-20 @11/239"
    assert addresses(plan.chains[0])[170] == [(10, 511), (10, 512), (11, 1)]  # channel 601 is 11/89: 512 in each
    assert [run.channels for run in plan.chains[0].runs] == ["RGB", "GRB"]


DOUBTS = {
    ":4: the total is 160 pixels, but the rows have 150": "Fixture,Pixels\n" + ROWS + "Total,160",
    ":4: the total is 90 pixels": "Fixture,Pixels\n" + ROWS + "Total,90",
    ":1: the total is 140 pixels": "Total: 140 pixels\nFixture,Pixels\n" + ROWS,
    "the sum of the rows below": "Fixture,Address,Pixels\nBar,,150\nShelf,1,60\nFront,181,90",
    "`1,250`, which can be read two ways": 'X (mm),Y (mm)\n"1,250",0\n0,0',
    "no column says how many": "Fixture,Notes,Reversed\na,b,no",
    "or rename it if it is a fixture": "Fixture,Pixels\n" + ROWS + "Total Wine,20",
    ":4: `Pixels` is `160` in a row with no name": "Fixture,Pixels\n" + ROWS + ",160",
    ":4: `Pixels` is `150`, the sum": "Fixture,Address,Pixels\nShelf,1,60\nFront,181,90\nBar,,150",
    ":4: `Pixels` is `60`, the sum": "Output,Pixels\n1,30\n,30\n,60",
    "--column Pixels=total-pixels": "Fixture,Qty,Pixels\na,2,60\nb,1,90\nTotal,,150",
    "gives a fixture 12.5 pixels": "Fixture,Qty,Total pixels\na,4,50",
    "which give different numbers": "Fixture,Count,Pixels\na,1,60",
    ":2: `Length (m)` is `1.01`, which makes 60.6 pixels": "Fixture,Length (m),LEDs/m\na,1.01,60",
    "--column Length=pixels": "GPIO,Length\n4,300",
    ":2: `Length` is `200`, with no unit": "Fixture,Length,LEDs/m\na,200,60",
    ":2: this row has no pixels": "Fixture,LEDs/m\na,60",
    ":2: `Pixels` is `60/m`": "Fixture,Pixels\na,60/m",
    ":3: `Pixels` is `TBC`": "Fixture,Pixels\na,60\nb,TBC",
    ":2: `Pixels` is `#REF!`": "Fixture,Pixels\na,#REF!\nb,3",
    ":3: this row has no pixels": "Area,Fixture,Pixels\nBar,a,60\nBar,b,\nBar,c,5",
    ":3: `Pixels` is `90`, which may be how many": "Fixture,Pixels\na,1-60\nb,90",
    "180 channels do not tell": "Fixture,Address,Footprint\na,1,180",
    "181 channels do not fit 60 pixels": "Fixture,Pixels,Footprint\na,60,181",
    ":3: `Channel` is 2, inside the 180 channels of row 2": "Channel,Fixture,Pixels\n1,a,60\n2,b,60",
    ":3: `Start` is 61, inside": "Fixture,Start,Pixels\na,1,60\nb,61,60",
    "write it as 2/91": "Address,Pixels\n2/1,30\n91,30",
    "`Desk addr`, with `7`, is not understood": "Fixture,Desk addr,Pixels\na,7,3",
    "`Beginn`, with `7`, is not understood": "Fixture,Beginn,Pixels\na,7,3",
    "`Strings`, with `4`, is not understood": "Fixture,Address,Strings,Pixels\na,1,4,3",
    "`Dead pixels`, with `1`": "Fixture,Address,Dead pixels,Pixels\na,1,1,3",
    "`Address` and `DMX Addr` both give the address": "Fixture,Address,DMX Addr,Pixels\na,1,7,3",
    "side by side": "Fixture,Pixels,,Fixture,Pixels\na,3,,b,4",
    ":3: these headings differ": "Fixture,Address,Pixels\na,1,3\nFixture,Pixels,Address\nb,4,10",
    ":3: `Status` is `Removed`": "Fixture,Pixels,Status\na,3,ok\nb,4,Removed",
    ":2: `Installed` is `no`": "Fixture,Pixels,Installed\na,3,no\nb,4,yes",
    ":2: `#Shelf` looks as if": "Fixture,Pixels\n#Shelf,60\nFront,90",
    ":2: `Port` is `1-2`": "Port,Pixels\n1-2,60",
    ":3: `Seq` is empty, or the same": "Seq,Fixture,Pixels\n1,a,3\n1,b,3",
    "divided among the ports `2-3`": XLIGHTS.replace("810,2,", "810,2-3,"),
    "port setting `nullNodes=1`": XLIGHTS.replace("brightness=100", "nullNodes=1"),
    "sent by `DDP`": XLIGHTS.replace("E131", "DDP"),
    "list of connections": "Pi\nOutput,Model 1,Model 2\nPixel Port 1,Roof(PIX:200),Arch(PIX:50)",
    ":2: `Pixel` starts at 5": "Pixel,x,y\n5,0,0\n6,1,1",
    "reaches 900 in 2 rows": "Pixel,x,y\n1,0,0\n900,1,1",
    "too far apart for a row to be one pixel": "Label,Address,X,Y\na,1/1,0,0\nb,1/181,1,0",
    "`Bulb`, with `2`, is not understood": "Bulb,X,Y\n2,0,0\n1,1,0",
}


@pytest.mark.parametrize("cause", DOUBTS)
def test_a_doubt_stops_the_import(run, cause):
    assert cause in refusal(run(DOUBTS[cause]))


def test_column_says_what_a_heading_means(run):
    sheet = "Wo,Beginn,Stück,Address,\nShelf,1,60,9,x\nFront,181,90,9,"
    options = ["--column", "wo=fixture", "--column", "Beginn=address", "--column", "Stück=pixels"]
    assert patch(result := run(sheet, *options, "--column", "5=reversed")) == BAR.replace("1-60", "60-1")
    assert "`Beginn` as address" in result[1] and "`Address` was not read" in result[1]
    assert patch(run("Fixture,Beginn,Pixels\nShelf,7,60\nFront,9,90", "--column", "Beginn=ignore")) == BAR
    assert (
        patch(run("Fixture,L,D\nShelf,100,60\nFront,150,60", "--column", "L=length (cm)", "--column", "D=px/m")) == BAR
    )
    assert "did you mean `address`?" in refusal(run(sheet, "--column", "Beginn=adddress"))
    assert "there is no column `Anfang`" in refusal(run(sheet, *options, "--column", "Anfang=address"))
    assert "is not HEADING=KEY" in refusal(run(sheet, "--column", "Beginn"))
    assert "leave out --sheet" in refusal(run(sheet, "--sheet", "Patch"))


def test_what_was_understood_is_printed(run):
    workbook = book("Bar rig\nArea,Port,Fixture,Px\nBar,2,Shelf,60\nBar,1,Old,5\nBar,1,Front,200\nTotal,,,260")
    workbook.active.row_dimensions[4].hidden = True
    assert [line for line in run(workbook)[1].splitlines() if "Make sure" not in line][1:9] == [
        "Read as a sheet of fixtures: the worksheet `Patch`; headings in row 2.",
        "Columns: `Port` as output, `Fixture` as fixture name, `Px` as pixels.",
        "Row 6 is a total of 260 pixels, and the rows agree with it.",
        "Chain `output 1` on /dev/spidev0.0: 200 pixels, 600 channels in universes 1-2, from 1/1 to 2/90",
        "Chain `output 2` on /dev/spidev1.0: 60 pixels, 180 channels in universe 2, from 2/91 to 2/270",
        "2 chains, 2 runs, 260 pixels.",
        "Note: row 4 (`Old`) left out: hidden",
        "Note: the column `Area` was not read",
    ]
