import pandas as pd

from scenarios.readers.tables.spreadsheet import write_csv


def test_formulas_become_text_and_the_rest_comes_back_unchanged(tmp_path):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx"]
    plain = ["a;=1", 'a,b "c"', "热电厂", "-5", "two\nlines", "gbd"]
    numbers = [-1.5, 0.1 + 0.2, None, 1e-300, 3, -0.0]
    frame = pd.DataFrame({"=name": risky, "plain": plain, "number": numbers})
    write_csv(frame, tmp_path / "out.csv")
    back = pd.read_csv(tmp_path / "out.csv", float_precision="round_trip")
    assert list(back["'=name"]) == [f"'{text}" for text in risky]
    pd.testing.assert_frame_equal(back.iloc[:, 1:], frame.iloc[:, 1:], check_exact=True)
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]
