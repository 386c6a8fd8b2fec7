import random
from collections import Counter
from itertools import combinations

import networkx
import pytest

from clearing.maps.content import MapContent
from clearing.maps.debt_map import DebtMap
from netting_engine import Circuit, DebtGraph
from netting_engine.graph import legs

pytestmark = pytest.mark.brings_own_database


def economy(seed):
    """A large component, more rings than get a disc, and companies outside any."""
    chance, debts, circuits = random.Random(seed), Counter(), []
    for _debt in range(220):
        debts[tuple(f"Ș{n}" for n in chance.sample(range(90), 2))] += int(chance.lognormvariate(9, 2)) + 1
    for number in range(30):
        ring = tuple(f"R{number}.{n}" for n in range(chance.randint(2, 6)))
        debts.update({pair: chance.randint(100, 9000) for pair in legs(ring)})
        if number % 2:
            circuits.append(Circuit(ring, min(debts[pair] for pair in legs(ring))))
    cycle = tuple(edge[0] for edge in networkx.find_cycle(networkx.DiGraph(list(debts))))
    return debts, [*circuits, Circuit(cycle, min(debts[pair] for pair in legs(cycle)))]


def drawn(debts, circuits, **options):
    graph = DebtGraph.from_debts((*pair, amount) for pair, amount in debts.items())
    return DebtMap.unpack(DebtMap.draw(graph, circuits, **options).pack())


@pytest.mark.parametrize("seed", [1, 2])
def test_sums_and_components_agree_with_networkx_and_nothing_overlaps(seed):
    before, circuits = economy(seed)
    after = before - Counter({pair: each.amount for each in circuits for pair in legs(each.companies)})
    debt_map = drawn(before, circuits, most_shown=30)
    outline, rows = debt_map.outline, debt_map.companies

    for debts, state, column in zip((before, after), outline["states"], ("before", "after"), strict=True):
        expected = networkx.strongly_connected_components(networkx.DiGraph(list(debts)))
        found = [
            {debt_map.label(at) for at in (rows[f"component_{column}"] == number).nonzero()[0]}
            for number in range(1, state["component_count"] + 1)
        ]
        assert sorted(map(sorted, found)) == sorted(sorted(each) for each in expected if len(each) > 1)
        inside = [sum(owed for pair, owed in debts.items() if set(pair) <= each) for each in found]
        assert inside == sorted(inside, reverse=True)
        assert [each["debt"] for each in state["components"]] == inside[: len(state["components"])]
        assert (state["debt"], state["debts"]) == (debts.total(), len(debts))

    # Each company, and each unit of money, is in exactly one circle or group.
    shown, discs = rows[outline["shown"]], outline["discs"]
    assert len(shown) + sum(disc["grouped"] for disc in discs) == len(rows)
    assert {disc["component"] for disc in discs if disc["grouped"]} >= {-1, 0, 1}
    totals = {"owes": before.total(), "owed": before.total(), "relieved": before.total() - after.total()}
    assert {name: shown[name].sum() + sum(disc[name] for disc in discs) for name in totals} == totals

    circles = MapContent(debt_map, "RON", "").shown
    for a, b in combinations(circles, 2):
        assert abs(complex(*a["at"]) - complex(*b["at"])) >= a["radii"][0] + b["radii"][0]
    assert (circles[0]["radii"][0] / circles[9]["radii"][0]) ** 2 == pytest.approx(
        (shown[0]["owes"] + shown[0]["owed"]) / (shown[9]["owes"] + shown[9]["owed"]), rel=0.02
    )
    for disc in discs:
        distances = abs(rows["x"] + 1j * rows["y"] - complex(disc["x"], disc["y"]))
        if disc["inner"]:
            assert (
                (distances <= disc["outer"] + 0.2) == (rows["component_before"] == disc["component"])
            ).all()
    assert drawn(dict(reversed(before.items())), circuits, most_shown=30).pack() == debt_map.pack()


def test_what_a_closing_pass_took_from_later_invoices_counts_as_debt_before():
    content = MapContent(drawn({("A", "B"): 5_00}, [Circuit(("A", "B"), 7_00)]), "RON", "")
    assert [side.debt for side in content.sides] == ["14.00\xa0RON", "0.00\xa0RON"]
    assert content.debt_map.rows_of(["B", "AA", "Z"]) == [1]


def test_no_debts_make_an_empty_map():
    content = MapContent(drawn({}, []), "RON", "")
    assert (content.picture["companies"], content.debt_map.rows_of(["A"])) == ([], [])
