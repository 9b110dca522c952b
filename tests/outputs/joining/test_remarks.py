from regionplan.outputs.joining.remarks import OWN_PART, merge_warnings, without_place

NAMES, SIZES = list("ABCDEFGH"), [1, 9, 5, 1, 1, 1, 1, 1]


def merged(by_part, whole=()):
    return merge_warnings(by_part, NAMES[: len(by_part)], SIZES[: len(by_part)], whole)


def test_a_kind_is_said_once_in_the_words_and_the_name_of_the_largest_part():
    plots = ["No room was found for the plot of 1 plant.", "No room was found for the plot of 12 plants."]
    found = merged([[plots[0], OWN_PART], [plots[1], "3 lines are long."], ["1 line is long.", "Rare."]])
    assert found == [
        f"In 2 parts, such as B: {plots[1]}",
        "In 2 parts, such as B: 3 lines are long.",
        "In C: Rare.",
    ]
    assert list(map(without_place, found)) == [plots[1], "3 lines are long.", "Rare."]


def test_a_heading_makes_a_kind_and_a_file_s_name_does_not():
    assert len(merged([["Lines pass over roofs: 3 drops."], ["Lines pass over roofs: 2 LV spans."]])) == 1
    assert len(merged([["grid.gpkg: has no voltage."], ["grid.gpkg: repeats a line."]])) == 2


def test_the_same_count_in_every_part_is_not_taken_for_the_whole_s():
    assert merged([["5 lines are long."]] * 2) == ["In all 2 parts, such as B: 5 lines are long."]


def test_what_is_said_of_the_whole_and_of_shares_of_a_budget_is_left_out():
    whole = ["Of 1,200 buildings read, 7 are dropped."]
    assert merged([["Of 40 buildings read, 1 is dropped.", "Budget: too little."]], whole) == whole


def test_warnings_that_open_with_a_place_are_one_kind():
    found = merged([[f"River {name}{name} floods, so check the site before you build."] for name in NAMES])
    assert found == ["In all 8 parts, such as B: River BB floods, so check the site before you build."]
