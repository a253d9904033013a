"""Every released name is still there, and takes the calls that it took."""

import pytest
from released.frozen import pins
from released.interface import breaks, describe

import meg_firedrake as meg

pytestmark = pytest.mark.quick

RELEASED = "meg.f(a, b=1, *rest, c='x', **options)"


def test_the_released_interface_is_kept():
    assert breaks(pins("interface.txt"), describe()) == []


def test_damage_to_the_package_is_noticed(monkeypatch):
    monkeypatch.setattr(meg.plot, "__all__", [name for name in meg.plot.__all__ if name != "speed"])
    monkeypatch.delattr(meg.Table, "where")
    monkeypatch.setattr(meg.examples.waves, "__defaults__", (2.0,))
    assert list(dict.fromkeys(breaks(pins("interface.txt"), describe()))) == [
        "meg.Table.where is gone.",
        "meg.examples.waves(mesh, viscosity=1.0) has become meg.examples.waves(mesh, viscosity=2.0).",
        "meg.plot.speed is gone.",
    ]


@pytest.mark.parametrize(
    "current",
    [
        "meg.g(a, b=1, *rest, c='x', **options)",
        "meg.f",
        "meg.f(first, b=1, *rest, c='x', **options)",
        "meg.f(a, /, b=1, *rest, c='x', **options)",
        "meg.f(a, b=2, *rest, c='x', **options)",
        "meg.f(a, b, *rest, c='x', **options)",
        "meg.f(a, *rest, b=1, c='x', **options)",
        "meg.f(a, new=0, b=1, *rest, c='x', **options)",
        "meg.f(a, b=1, new=0, *rest, c='x', **options)",
        "meg.f(a, b=1, *, c='x', **options)",
        "meg.f(a, b=1, *rest, c=None, **options)",
        "meg.f(a, b=1, *rest, **options)",
        "meg.f(a, b=1, *rest, c='x', new, **options)",
        "meg.f(a, b=1, *rest, c='x')",
    ],
)
def test_a_break_is_noticed(current):
    assert len(breaks([RELEASED], [current])) == 1


def test_swapped_arguments_and_an_attribute_that_became_a_method_are_noticed():
    assert len(breaks(["meg.f(a, b)", "meg.Thing.size"], ["meg.f(b, a)", "meg.Thing.size()"])) == 2


@pytest.mark.parametrize(
    "current", ["meg.f(a, b=1, *rest, new=None, c='x', **options)", "meg.f(a=0, b=1, *rest, c='x', **options)"]
)
def test_growth_is_allowed(current):
    assert breaks([RELEASED], ["meg.new(a)", current]) == []
