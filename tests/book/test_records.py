import shutil

import numpy as np
import pandas as pd
import pytest

from ttlib.book import records

TABLE = pd.DataFrame(
    {
        "label": ["007", "NA", 'a,"b"\nc'],
        "=formulas": ["=1", "'=1", " @a"],
        "day": pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03"]),
        7: [1.0, 2.0, 3.0],
        "score": [1.2345678e-12, np.nan, np.inf],
        "seed": [0, 1, 2],
        "won": [True, False, True],
    }
)


@pytest.mark.parametrize(
    "frame", [TABLE, TABLE.set_index("label"), TABLE.set_index(["seed", "day"]), TABLE[["score"]]]
)
def test_a_table_comes_back_as_it_was_kept(frame):
    restored = records.decode_table(*records.encode_table(frame))
    pd.testing.assert_frame_equal(restored, frame, check_column_type=False, atol=0)


def test_an_interrupted_replacement_keeps_the_old_record(tmp_path, monkeypatch):
    draft, folder, move = tmp_path / "draft", tmp_path / "record", shutil.move
    for each in (draft, folder):
        each.mkdir()
        records.update_manifest(each, made_in=each.name)

    def interrupted(source, target):
        if source == draft:
            raise KeyboardInterrupt
        move(source, target)

    monkeypatch.setattr(shutil, "move", interrupted)
    with pytest.raises(KeyboardInterrupt):
        records.install(draft, folder)
    assert records.read_manifest(folder) == {"made_in": "record"}
