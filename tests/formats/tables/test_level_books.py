"""Level books: backsights, intermediate sights and foresights in a table."""

import pytest

from tests.support.commands import adjusted_case, run, run_json


def test_each_line_of_a_level_book_starts_from_its_own_level(save, tmp_path):
    path = save("Point,BS,FS,RL\nA,1.5,,100\nB,,1.0,\nC,1.4,,250\nD,,1.0,", "book.csv")
    result = run_json("adjust", path, "--sigma", "height_difference=1mm")
    assert [station["h"] for station in result["stations"]] == pytest.approx([100, 100.5, 250, 250.4])
    assert "there is no control" in run("convert", path, tmp_path / "o.txt", "--sigma", "height_difference=1mm").stderr


def test_a_level_book():
    result, stations = adjusted_case("level-book-bs-fs-refused/book.txt")
    # By hand: the rises to TBM_A add up to 3.5014, and it takes half of the misclosure of -0.0002.
    assert stations["TBM_A"]["h"] == pytest.approx(100 + 3.5014 + 0.0001, abs=1e-6)
    assert result["observations"][0]["sigma"] == pytest.approx(0.0015 * 0.09**0.5)


@pytest.mark.parametrize(
    "rows",
    [
        "BM,1.5,,,50\nK,,0.9,,50.6\nCP,1.2,,0.5,51\nCP,0.7,,1.0,51.2\nBM,,,1.9,50\nΣ,3.4,,3.4,",
        "BM,1.5,-,-,50\nK,,0.9,,\n,,,0.5,\n,1.2,,,\nT,,,1.0,\nT,0.7,,,\nBM,,,1.9,",
    ],
)
def test_a_level_book_with_intermediate_sights_and_unnamed_change_points(save, rows):
    result = run_json(
        "adjust",
        save(f"Point,Backsight,Intermediate,Foresight,RL\n{rows}", "book.csv"),
        "--sigma",
        "height_difference=1mm/sqrt(setup)",
    )
    assert sorted(station["h"] for station in result["stations"]) == pytest.approx([50, 50.6, 51, 51.2])
    assert result["summary"]["dof"] == 1


def test_a_level_book_is_checked_against_its_own_levels(save, problems):
    path = save("Point,BS,FS,RL\nBM,1.5,,50\nP,,0.5,51.1\n", "book.csv")
    assert (
        "book.csv:3: the booked level of P is -100.0 mm"
        in run("adjust", path, "--sigma", "height_difference=1mm").stderr
    )
    assert problems("Point,BS,FS\nP,,0.5\n", "book.csv")[0] == (
        2,
        "this reading has no backsight before it. Give the one of its set-up.",
    )
