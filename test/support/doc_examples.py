"""The fenced blocks of a Markdown page. A comment on the line before a fence steers its test:

<!-- file: tank.yaml -->      save the block under that name, for later commands
<!-- exit: 1 -->              the status that its commands end with
<!-- not run: the reason -->  leave it out
"""

import re
import shlex
import textwrap
from dataclasses import dataclass

_BLOCK = re.compile(
    r"(?P<marks>(?:^[ \t]*<!--.*-->[ \t]*\n+)*)"
    r"^(?P<fence>[ \t]*```)(?P<language>\w*).*\n(?P<text>(?:.*\n)*?)(?P=fence)[ \t]*$",
    re.MULTILINE,
)
_MARK = re.compile(r"<!--\s*(file|exit|not run):\s*(.+?)\s*-->")
_NAMES_A_SERVER = re.compile(r"--simulator[= ]carla|--(scheduler|host|port|server)\b")


@dataclass(frozen=True)
class Command:
    """`output` is what the page shows below the command, if anything."""

    line: str
    output: str = ""

    @property
    def words(self):
        """Up to the first pipe, redirection or other operator."""
        lexer = shlex.shlex(self.line.replace("\\\n", " "), posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words = []
        for word in lexer:
            if word and not word.strip(lexer.punctuation_chars):
                break
            words.append(word)
        return words

    @property
    def is_self_contained(self):
        """It installs nothing, starts no ROS node, and needs no server."""
        words = self.words
        return (
            words[:1] in (["stlres"], ["python"], ["python3"])
            and not {"demo", "pip", "venv", "pytest"} & set(words[1:3])
            and not any(word.startswith("benchmarks/") for word in words)
            and not _NAMES_A_SERVER.search(self.line)
        )

    @property
    def needs_a_shell(self):
        """It has an operator, or something that a shell would expand."""
        unquoted = re.sub(r"""'[^']*'|"[^"$`\\]*\"""", "", self.line)
        return re.search(r"[|&;<>()$`*?~{\[]", unquoted) is not None

    def is_shown_by(self, output):
        """White space is free, and `...` stands for anything."""
        parts = (re.escape("".join(part.split())) for part in self.output.split("..."))
        return re.fullmatch(".*".join(parts), "".join(output.split())) is not None


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str
    marks: dict

    @property
    def commands(self):
        if self.language == "console":
            found = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", self.text, re.MULTILINE)
            return [Command(line, output.strip()) for line, output in found]
        if self.language in ("sh", "bash", "shell"):
            return [Command(line) for line in re.findall(r"(?:.*\\\n)*.+", self.text)]
        return []


def blocks_of(page):
    return [
        Block(
            page.count("\n", 0, match.start("fence")) + 1,
            match["language"],
            textwrap.dedent(match["text"]),
            dict(_MARK.findall(match["marks"])),
        )
        for match in _BLOCK.finditer(page)
    ]
