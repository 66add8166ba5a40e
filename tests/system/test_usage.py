import re

import pytest
from support import hwtree


def commands():
    return re.findall(r"^  (\w+) ", hwtree("--help").stdout, re.MULTILINE)


def test_version_and_help_go_to_stdout():
    assert re.fullmatch(r"hwtree \d+\.\d+\.\d+\n", hwtree("--version").stdout)
    assert {"run", "check"} <= set(commands())
    for command in commands():
        result = hwtree(command, "--help")
        assert (result.returncode, result.stderr) == (0, "")
        assert result.stdout.startswith(f"Usage: hwtree {command} ")


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((), "Usage"),
        (("frobnicate",), "unknown command 'frobnicate'"),
        (("check",), "too few arguments"),
        (("check", "a", "b"), "unexpected argument 'b'"),
        (("check", "a", "--fast"), "unknown option --fast"),
        (("check", "a", "--macro"), "--macro needs NAME=VALUE"),
        (("check", "a", "--macro", "X"), "--macro needs NAME=VALUE"),
        (("run", "a", "--listen", "8080"), "--listen needs HOST:PORT"),
    ],
)
def test_wrong_usage_exits_with_2(arguments, message):
    result = hwtree(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
