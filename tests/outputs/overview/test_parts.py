import re
import unicodedata

import numpy as np
import pytest

from regionplan.outputs.overview import folder_name, folder_names


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("Lamwo", "Lamwo"),
        ("Madi-Okollo / West", "Madi-Okollo_West"),
        ("../..", "district"),
        ("nul", "nul_"),
        ("COM¹", "COM1_"),
        ("aux.txt ", "aux_txt"),
        ("-rf", "rf"),
        ("ጎንደር", "ጎንደር"),
        ("हिन्दी", "हिन्दी"),
        ("é" * 300, "é" * 24),
    ],
)
def test_a_folder_s_name_keeps_the_letters_and_nothing_that_a_disk_refuses(name, folder):
    assert folder_name(name) == folder


def test_a_repeat_takes_no_other_district_s_name():
    assert folder_names(["Gulu", "GULU", "Gulu 2", "Gulu"]) == ["Gulu", "GULU_3", "Gulu_2", "Gulu_4"]


def test_no_two_are_one_folder_where_case_and_accents_forms_are_ignored():
    rng, letters = np.random.default_rng(0), [*"aA2_ ./\\:*\0ß", "SS", "é", "e\u0301", "con"]
    names = folder_names("".join(rng.choice(letters, rng.integers(4))) for _ in range(500))
    assert len({unicodedata.normalize("NFD", name).casefold() for name in names}) == 500
    assert not any(re.search(r'[<>:"/\\|?*. \0]|^con$', name) for name in names)
