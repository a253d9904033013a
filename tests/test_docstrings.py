"""Every public callable documents its arguments, and has an example that runs and prints what it says."""

import doctest
import inspect
import re
from functools import cached_property

import firedrake as fd
import pytest

import meg_firedrake as meg

# Users get these from the package and never build them, so they describe their attributes instead.
RESULTS = ("meg.Checkpoint", "meg.Errors", "meg.Solution", "meg.plot.Animation")


def public_callables():
    found = {}
    for module in (meg, meg.examples, meg.meshes, meg.plot):
        prefix = module.__name__.replace("meg_firedrake", "meg")
        found |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    for prefix, owner in list(found.items()):
        if inspect.isclass(owner):
            found |= {f"{prefix}.{name}": getattr(owner, name) for name in vars(owner) if not name.startswith("_")}
    return {name: item for name, item in found.items() if callable(item)}


PUBLIC = public_callables()
# One line says all about a method without arguments, such as space.dim().
DOCUMENTED = [name for name, item in PUBLIC.items() if list(inspect.signature(item).parameters) != ["self"]]


def section(name, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(PUBLIC[name]), re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


def example(name):
    text = inspect.getdoc(PUBLIC[name]) or ""
    return doctest.DocTestParser().get_doctest(text, {"fd": fd, "meg": meg}, name, None, None)


@pytest.mark.quick
@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_arguments_and_the_result_are_described_and_there_is_an_example(name):
    signature = inspect.signature(PUBLIC[name])
    if name in RESULTS:
        assert section(name, "Attributes")
    else:
        headings = re.findall(r"^(\S.*)\n +\S", section(name, "Parameters"), re.MULTILINE)
        described = {argument.strip(" *") for heading in headings for argument in heading.split(",")}
        assert described == set(signature.parameters) - {"self"}
    if not inspect.isclass(PUBLIC[name]) and signature.return_annotation is not None:
        assert section(name, "Returns")
    assert ">>> " in section(name, "Examples")


@pytest.mark.parametrize("name", [name for name in PUBLIC if example(name).examples])
def test_the_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example(name), out=report.append)
    assert not result.failed, "".join(report)


@pytest.mark.quick
def test_no_summary_of_a_property_has_a_colon():
    """Sphinx would take the words before it for the property's type."""
    classes = [each for name in meg.__all__ if inspect.isclass(each := getattr(meg, name))] + [meg.plot.Animation]
    properties = {
        f"{owner.__name__}.{name}": member.__doc__ or ""
        for owner in classes
        for name, member in inspect.getmembers(owner, lambda member: isinstance(member, property | cached_property))
    }
    assert "EnrichedSpace.is_open" in properties
    assert [name for name, text in properties.items() if re.search(r":( |$)", text.partition("\n")[0])] == []
