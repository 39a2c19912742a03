"""Scans and ledmaps, which give each pixel's place."""

import json

import numpy as np
import pytest

from tests.support.importing import patch, refusal
from tests.support.mappings import addresses


@pytest.mark.parametrize(
    "scan",
    [
        "Pixel,x,y\n1,0,0\n3,2,2\n4,4,2",
        "index,x,y,confidence\n3,4,2,0.9\n0,0,0,0.8\n2,2,2,1",
        "index,u,v\n0,0,0.5\n2,0.25,0.25\n3,0.5,0.25",
        "LED,x,y\n0,0,0\n1,,\n2,2,2\n3,4,2",
        "x,y\n0,0\nNaN,NaN\n2,2\n4,2",
        "0,0\nnan,nan\n2,2\n4,2",
        "Node,X,Y,Universe,Address\n1,0,0,1,1\n3,2,2,1,7\n4,4,2,1,10",
    ],
)
def test_a_pixel_that_a_scan_missed_keeps_its_channels_and_its_place_on_the_wire(run, scan):
    plan, said = run(scan)
    [chain] = plan.chains
    assert [pixel[0] for pixel in addresses(chain)] == [(1, 1), (1, 4), (1, 7), (1, 10)]
    places = chain.places[:, :2] - chain.places[0, :2]
    assert np.allclose(places / places[1, 0], [[0, 0], [1, 1], [2, 2], [4, 2]])
    assert "no place for 1 pixel" in said


def test_a_scan_that_missed_its_first_pixels_or_numbers_through_its_shapes(run):
    assert run("index,u,v\n2,0,0\n3,1,1")[0].chains[0].pixels == 4
    sheet = "Fixture,Pixel,x,y\nstar,4,5,5\nstar,5,6,5\nring,1,0,0\nring,2,1,0"
    assert patch(run(sheet)) == "ring 1-3 @1/1, star 4-5 @1/10"
    sheet = "Output,Pixel,x,y\n1,1,0,0\n1,2,1,0\n2,3,5,5\n2,5,6,5"
    assert [chain.pixels for chain in run(sheet)[0].chains] == [2, 3]


def test_a_ledmap_says_what_was_understood(run):
    _, said = run(json.dumps({"map": [0, -1, 3, 1], "width": 2, "Height": 2}), name="ledmap.json")
    assert "4 places, 2 by 2, with 1 hole" in said and "`Height` was not read" in said
    assert "4 pixels (1 dark), 9 channels in universe 1, from 1/1 to 1/12" in said
    assert "counts from 1" in run('{"map": [1, 2, 3]}', name="ledmap.json")[1]
    assert "`map` twice" in refusal(run('{"map": [0, 1], "map": [1, 0]}', name="ledmap.json"))
