"""The criteria on misclosures judge every loop: against trying every set of lines, in simulated networks."""

import math
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import stats

import geoadj
from geoadj.closures import choice, loop_search
from tests.support.commands import run_json
from tests.support.simulation import Survey

SECTION = [
    ("BM1", "A1", 0.3013, 0.4),
    ("A1", "A2", 0.3013, 0.3),
    ("A2", "BM2", 0.4013, 0.3),
    ("BM2", "B2", -0.3987, 0.3),
    ("B2", "B1", -0.2987, 0.3),
    ("B1", "BM1", -0.2987, 0.4),
    ("BM1", "J", 0.5, 0.5),
    ("J", "BM2", 0.5005, 0.5),
]
BENCHMARKS = "station BM1 h=100 fixed\nstation BM2 h=101 fixed\n"


def levelling(lines):
    rows = (f"height_difference {start} {end} {rise:.7f} length={km}km\n" for start, end, rise, km in lines)
    return "sigma height_difference 2mm/sqrt(km)\n" + "".join(rows)


@pytest.fixture
def judge(save):
    def judged(text, name, value):
        criteria = {"variance_factor": False, "outliers": False, name: value}
        (entry,) = geoadj.check(geoadj.read(save(text)), criteria).to_dict()["criteria"]
        return entry

    return judged


def test_a_section_run_forward_and_back_beside_a_third_line(save, judge):
    for seed in range(4):
        lines = [SECTION[row] for row in np.random.default_rng(seed).permutation(len(SECTION))]
        found = judge(BENCHMARKS + levelling(lines), "max_loop_misclosure", "4 mm/sqrt(km)")
        assert found["passed"] is False
        assert (found["actual"], found["limit"]) == pytest.approx((0.0078, 0.004 * math.sqrt(2)))
    path = save(BENCHMARKS + levelling(SECTION) + "criterion max_loop_misclosure 4mm/sqrt(km)")
    listed = run_json("adjust", path, "--closures-only")["closures"]
    assert max(abs(closure["misclosure"]) for closure in listed) == pytest.approx(0.0078)


def test_a_double_run_without_turning_points(judge):
    runs = [("BM1", "BM2", 1.0039, 0.9), ("BM1", "BM2", 1.0, 1), ("BM2", "BM1", -0.9961, 1.1)]
    found = judge(BENCHMARKS + levelling(runs), "max_loop_misclosure", "4 mm/sqrt(km)")
    assert (found["passed"], found["worst"]["what"]) == (False, "double-run section BM1 BM2")
    assert (found["actual"], found["limit"]) == pytest.approx((0.0078, 0.004 * math.sqrt(2)))


def test_a_repeated_vector(judge):
    text = "station A 0 0 h=0 fixed\nvector A B 100 0 0 5mm\nvector B A -100.006 0.008 0 5mm\n"
    found = judge(text, "max_loop_misclosure", "5 mm + 20 ppm")
    assert (found["passed"], found["actual"], found["limit"]) == pytest.approx((False, 0.01, 0.009), abs=1e-6)


def every_cycle(lines):
    """Yield the misclosure and length of each set of lines that is one ring. A line is (start, end, value, length)."""
    for size in range(3, len({name for line in lines for name in line[:2]}) + 1):
        for chosen in combinations(lines, size):
            if set(Counter(name for line in chosen for name in line[:2]).values()) != {2}:
                continue
            left, at, total = list(chosen), chosen[0][0], 0.0
            while places := [place for place, line in enumerate(left) if at in line[:2]]:
                start, end, value, _ = left.pop(places[0])
                total = total + (value if at == start else -value)
                at = end if at == start else start
            if not left:
                yield np.linalg.norm(total), sum(line[3] for line in chosen)


def random_network(seed, dimension):
    """Return the text of a network of 7 stations, of which up to 3 are fixed, and all its cycles."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, 2000 if dimension == 3 else 50, (7, dimension)).round(3)
    tree = {(int(random.integers(end)), end) for end in range(1, 7)}
    others = [pair for pair in combinations(range(7), 2) if pair not in tree]
    pairs = [*tree, *(others[place] for place in random.permutation(len(others))[:5])]
    lines = []
    for start, end in pairs:
        value = (points[end] - points[start] + random.normal(0, 0.002, dimension)).round(7)
        lines.append((start, end, value, np.linalg.norm(value) / 1000 if dimension == 3 else random.integers(1, 9) / 4))
    fixed = range(1 + seed % 3)
    if dimension == 3:
        text = "".join("station {} {} {} h={} fixed\n".format(name, *points[name]) for name in fixed)
        text += "".join("vector {} {} {} {} {} 2mm\n".format(start, end, *value) for start, end, value, _ in lines)
    else:
        text = "".join(f"station {name} h={points[name, 0]} fixed\n" for name in fixed)
        text += levelling((start, end, value[0], km) for start, end, value, km in lines)
    return text, list(every_cycle(lines + [("ground", name, points[name], 0) for name in fixed]))


RULES = {
    "{0} mm/sqrt(km)": math.sqrt,
    "{0} mm": lambda km: 1,
    "{0} mm + {0} ppm": lambda km: 1 + km,
    "{0} mm + {0} mm/sqrt(km)": lambda km: math.sqrt(1 + km),
}


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_turns_at_the_worst_of_all_cycles(judge, monkeypatch, seed, dimension):
    text, cycles = random_network(seed, dimension)
    rule, shape = list(RULES.items())[seed % len(RULES)]
    worst = max(1000 * misclosure / shape(km) for misclosure, km in cycles)
    for most in (choice.MAX_LOOPS, 0):  # by listing them, and by the search
        monkeypatch.setattr(choice, "MAX_LOOPS", most)
        assert judge(text, "max_loop_misclosure", rule.format(f"{worst * 1.001:.6f}"))["passed"] is True
        assert judge(text, "max_loop_misclosure", rule.format(f"{worst * 0.999:.6f}"))["passed"] is False


@pytest.mark.parametrize("seed", range(6))
def test_the_statistical_limit_is_shared_among_all_cycles(judge, seed):
    text, cycles = random_network(seed, 1)
    critical = stats.norm.isf(min(0.001, 0.05 / len(cycles)) / 2)
    worst = max(misclosure / (0.002 * math.sqrt(km)) for misclosure, km in cycles)
    found = judge(text, "closures", True)
    assert found["actual"] / found["limit"] == pytest.approx(worst / critical)


def grid(side, noise, seed=0):
    random = np.random.default_rng(seed)
    pairs = [(n, n + 1) for n in range(side**2) if (n + 1) % side] + [(n, n + side) for n in range(side**2 - side)]
    return [(start, end, random.normal(0, noise), 1) for start, end in pairs]


def test_a_grid_with_too_many_loops_to_list(judge, monkeypatch):
    start = "station 0 h=0 fixed\n"
    assert judge(start + levelling(grid(10, 0.001)), "max_loop_misclosure", "12 mm/sqrt(km)")["passed"] is True
    assert judge(start + levelling(grid(10, 0.002)), "closures", True)["passed"] is True

    # Each cell misses by 3 mm, with 8 mm allowed; the rim misses by 243 mm, with 24 mm allowed.
    twisted = start + levelling((a, b, 0.003 * (a // 10) * (b == a + 1), km) for a, b, _, km in grid(10, 0))
    assert judge(twisted, "max_loop_misclosure", "4 mm/sqrt(km)")["passed"] is False
    assert judge(twisted, "closures", True)["passed"] is None
    monkeypatch.setattr(loop_search, "MAX_WORK", 0)
    found = judge(twisted, "max_loop_misclosure", "4 mm/sqrt(km)")
    assert (found["passed"], "too many loops" in found["text"]) == (None, True)


def test_traverses_are_judged_alike_in_any_order():
    points = {"A": (0, 0, 0), "B": (300, 40, 0), "C": (420, 310, 0), "D": (130, 380, 0), "E": (200, 200, 0)}
    points |= {"F": (-150, 90, 0)}
    survey = Survey(points, seed=3)
    survey.fixed = list("AC")
    survey.each("distance", "A-B B-C C-D D-F F-A B-E E-D")
    survey.each("angle", "A-F-B B-A-C B-A-C B-A-E B-E-C C-B-D D-C-F D-E-F D-C-E F-D-A E-B-D A-C-B C-A-B")
    results = []
    for _ in range(5):
        np.random.default_rng(len(results)).shuffle(survey.measurements)
        entries = geoadj.check(survey.network(), {"max_loop_misclosure": "0.01 mm"}).to_dict()["criteria"]
        results.append(sorted(each["actual"] for each in entries[-1]["offenders"]))
    assert len(results[0]) >= 7
    for first, second in pairwise(results):
        assert first == pytest.approx(second, abs=1e-9)
