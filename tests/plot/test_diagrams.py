import pytest

from ttlib import InputError, plot


def test_a_bond_joins_its_nodes_and_a_leg_points_away():
    nodes = {"s#1": (0, 0), "s#2": (2, 1)}
    ax = plot.network(nodes, [("s#1", "s#2", "n")], [("s#1", "down", "m")]).axes[0]
    bond, leg = (line.get_xydata() for line in ax.lines)
    assert bond.tolist() == [[0, 0], [2, 1]]
    assert leg[1, 0] == pytest.approx(0)
    assert ax.get_ylim()[0] < leg[1, 1] < 0
    assert sorted(text.get_text() for text in ax.texts) == ["m", "n", "s", "s"]


@pytest.mark.parametrize(
    ("draw", "ranks", "nodes", "lines"),
    [(plot.train_diagram, [2, 3], 3, 5), (plot.tucker_diagram, [2, 3, 4], 4, 6)],
)
def test_formats_have_a_line_per_mode_and_rank(draw, ranks, nodes, lines):
    figure = draw(["$N_1$", "$N_2$", "$T$"], ranks)
    figure.draw_without_rendering()
    assert (len(figure.axes[0].patches), len(figure.axes[0].lines)) == (nodes, lines)
    with pytest.raises(InputError, match="rank"):
        draw(["a", "b", "c"], [1])


@pytest.mark.parametrize(("leg", "message"), [(("B", "up", ""), "'B'"), (("A", "in", ""), "'in'")])
def test_unknown_nodes_and_directions_are_named(leg, message):
    with pytest.raises(InputError, match=message):
        plot.network({"A": (0, 0)}, legs=[leg])


def test_an_architecture_colours_its_ends_as_data_and_shows_every_shape():
    steps = {"in": (0, 0, "L × N"), "mix#1": (1, 1, "r"), "mix#2": (1, 0, "s"), "out": (2, 0, "N")}
    ax = plot.architecture(steps, [["in", "mix#1", "out"], ["in", "mix#2", "out"]]).axes[0]
    boxes = {text.get_text(): text.get_bbox_patch() for text in ax.texts if text.get_text()}
    assert list(boxes) == ["in\nL × N", "mix\nr", "mix\ns", "out\nN"]
    first, inner, other, last = (box.get_facecolor() for box in boxes.values())
    assert first == last != inner == other
    arrows = {(text.xyann, text.xy) for text in ax.texts if not text.get_text()}
    assert arrows == {((0, 0), (1, 1)), ((1, 1), (2, 0)), ((0, 0), (1, 0)), ((1, 0), (2, 0))}
    with pytest.raises(InputError, match="'pool'"):
        plot.architecture(steps, [["in", "pool"]])
