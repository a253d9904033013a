"""The Hub's class list. The students are daemon and nobody, and root is not one: every system has these accounts."""

import pytest

from meg_firedrake.authoring.class_list import read_class_list

pytestmark = pytest.mark.quick


def read(folder, text, encoding="utf-8"):
    (folder / "students.txt").write_bytes(text.encode(encoding))
    return read_class_list(folder / "students.txt")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "daemon\r\n\r\n\tNobody\xa0\r\n",
        "daemon nobody",
        "# Zoë's class\ndaemon  # and not root\n#root\n  # root\nnobody#root",
        "Students:\rdaemon\rnobody\r",
        '"User name"\n"daemon"\n""\n"# root"\n"nobody"\n',
        "username;;\ndaemon;;\n;;\nnobody;;\n",
        'Name,Login ID,Role\n"Root, Zoë",daemon,Login\n#Root,root,\nRoot,nobody,\n',
        "id,first_name,last_name\ndaemon,Zoë,Root\nnobody,,\n",
        "Name;Username\nRoot, Zoë;daemon\nRoot;nobody\n",
        "\tNetID\tName\n\tdaemon\tRoot\n\tnobody\t\n",
    ],
)
def test_the_list_is_read_as_people_write_it(tmp_path, capsys, text, encoding):
    assert read(tmp_path, text, encoding) == {"daemon", "nobody"}
    assert capsys.readouterr().err == f"{tmp_path / 'students.txt'} admits 2: daemon, nobody\n"


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("Deamon", "there is no account 'deamon'"),
        ("Zoë Root", "there is no account 'zoë root'"),
        ("// root", "there is no account '// root'"),
        ("; root", "it has several columns"),
        ("Root,nobody", "it has several columns"),
    ],
)
def test_a_doubtful_line_is_reported_and_admits_nobody(tmp_path, capsys, line, fault):
    assert read(tmp_path, f"daemon\n{line}\n") == {"daemon"}
    assert f"line 2 ({line}) is left out: {fault}" in capsys.readouterr().err


def test_a_title_and_a_row_without_an_account_name_are_reported(tmp_path, capsys):
    assert read(tmp_path, "Fluids, autumn\n\nName,username\nRoot\nZoë,daemon\n") == {"daemon"}
    warnings = capsys.readouterr().err
    assert "line 1 (Fluids, autumn) is left out" in warnings and "line 4 (Root) is left out: it has no" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "names no account"), ("Name,Email\nRoot,x\n", "names no account"), ("PK\x03\x04", "Save it as CSV")],
)
def test_a_list_that_admits_nobody_stops_the_start(tmp_path, text, message):
    with pytest.raises(SystemExit, match=message):
        read(tmp_path, text)
