"""Finds the names of an LP file that CPLEX's rules forbid and other tools write, such as `NY-LA`, `2x` or `7`.

To CPLEX, `NY-LA` is a difference and `2x` a product. To Gurobi, which parts all tokens by spaces, they are names. What
the file shows of itself decides: where such a word stands, whether its pieces occur alone, and which tool wrote it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bnb.formats.doubts import Doubts
from bnb.formats.lp_tokens import KEYWORD, LISTS, NAME
from bnb.model.numbers import INFINITY_WORDS, UNSIGNED_DECIMAL
from bnb.model.source import Source, quote

_WRITERS = re.compile(
    r"(?P<gurobi>(?:\\.*\n){0,3}?\\ LP format - for model browsing)|(?P<scip>\\ SCIP STATISTICS)"
    r"|(?P<highs>\\ File written by HiGHS)|(?P<pulp>\\\* \S* \*\\\nM(?:in|ax)imize\n\S+:\s)"
)
_PULP_HEADINGS = frozenset({"Minimize", "Maximize", "Subject To", "Bounds", "Generals", "Binaries", "SOS", "End"})
_SUMS = ("minimize", "maximize", "constraints")
_SENSE_CHARACTERS = "<>=\u2264\u2265"

_SENSE = re.compile(f"[{_SENSE_CHARACTERS}]")
_LINE = re.compile(r"^[^\n\\]+", re.MULTILINE)
_LABEL = re.compile(r"\s*+(?:(\S+):(?!\S)|([^\s:]++)\s*+:)")
_MEMBER = re.compile(rf"(?<!\S)((?:(?!::)\S)+?)\s*+:\s*+(?:[+-]?{UNSIGNED_DECIMAL}(?!\S)|(?=[sS][12]\s*+::))")
_SPACED = re.compile(r"\S+")
_NUMBER = re.compile(UNSIGNED_DECIMAL)
_ONE_WORD = re.compile(rf"(?![-+\[\]/])[^{_SENSE_CHARACTERS}\x00-\x1f\x7f-\x9f]+")
_PIECE = re.compile(rf"{UNSIGNED_DECIMAL}|({NAME.pattern})")
_POWER = re.compile(r"\^[0-9]+$")
_PLAIN_SPELLING = re.compile(r"[^*^:\u00b2\u00b3]*[^-+*^:\u00b2\u00b3]")

_AS_NAME = "{} is read as one name, as Gurobi does; if it is an expression, as for CPLEX, put spaces in it"
_AS_EXPRESSION = "{} is read as an expression, as CPLEX does; if it is one name, as for Gurobi, list it under Bounds"
_AS_VARIABLE = "{} is read as the name of a variable, as Gurobi does; if it is a constant, move it to the right side"
_AS_CONSTANT = "{} is read as a constant; if it is the name of a variable, list it under Bounds"


class _Word(NamedTuple):
    offset: int
    text: str


def writer_of(text: str) -> str | None:
    """The tool whose heading the file has, among those that write irregular names."""
    match = _WRITERS.match(text)
    if match is None or (match.lastgroup == "pulp" and "[" in text[match.end() :]):  # PuLP writes no bracket.
        return None
    return match.lastgroup


def mask_names(source: Source, doubts: Doubts) -> str:
    """The text, with an underscore for each character of an irregular name."""
    survey = _Survey(source, doubts)
    parts, end = [], 0
    for offset, text in sorted(set(survey.irregular_names())):
        parts += [source.text[end:offset], "_" * len(text)]
        end = offset + len(text)
    return "".join([*parts, source.text[end:]])


class _Survey:
    def __init__(self, source: Source, doubts: Doubts) -> None:
        self._source, self._doubts, self._writer = source, doubts, writer_of(source.text)
        self._labels: list[_Word] = []
        self._places: dict[str, list[int]] = {}  # The irregular words that stand where a variable may.
        self._alone: set[str] = set()  # The regular names that are whole words.
        self._in_sums: set[str] = set()
        self._in_rows: set[str] = set()
        self._certain: set[str] = set()  # The irregular words that stand where nothing but a variable may.
        self._number_pairs: list[list[_Word]] = []
        self._operands: set[str] = set()  # The names in words that may well be expressions.
        self._has_spaced_sums = self._is_spaced = self._has_leading_digits = self._in_brackets = False
        self._scan()

    def irregular_names(self) -> Iterator[_Word]:
        yield from (label for label in self._labels if not NAME.fullmatch(label.text))
        for words in self._number_pairs:
            self._variable(self._bounded_number(words), certain=True)
        self._has_leading_digits = any(text[0].isdigit() for text in self._certain)
        for text in self._places.keys() - self._certain:
            if text[0].isdigit() or "+" in text or not _PLAIN_SPELLING.fullmatch(text):
                self._operands.update(_pieces(text))
        self._is_spaced = self._has_spaced_sums and not any(map(self._is_evidently_a_sum, self._places))
        for text, offsets in self._places.items():
            if self._is_name(text, offsets[0]):
                yield from (_Word(offset, text) for offset in offsets)

    def _scan(self) -> None:
        section = None
        for line in _LINE.finditer(self._source.text):
            text, start = line[0], line.start()
            if (keyword := KEYWORD.match(text)) and self._is_heading(keyword):
                section, text, start = keyword.lastgroup, text[keyword.end() :], start + keyword.end()
            if section in _SUMS:
                if (label := _LABEL.match(text)) and (self._writer or _SENSE.search(label[0]) is None):
                    group = label.lastindex or 0
                    self._labels.append(_Word(start + label.start(group), label[group]))
                    text, start = text[label.end() :], start + label.end()
                self._sum(_words(text, start), section == "constraints")
            elif section == "bounds":
                self._bound(_words(text, start))
            elif section in LISTS:
                for word in _words(text, start):
                    self._variable(word, certain=True)
            elif section == "sos":
                for member in _MEMBER.finditer(text):
                    self._labels.append(_Word(start + member.start(1), member[1]))
                    if not member[0].rstrip().endswith(":"):
                        self._variable(self._labels[-1], certain=True)

    def _is_heading(self, keyword: re.Match[str]) -> bool:
        line = keyword.string
        if self._writer and keyword[0].strip() in self._in_sums:
            # PuLP alone does not indent the variables that it lists.
            return line.rstrip() in _PULP_HEADINGS if self._writer == "pulp" else not line[0].isspace()
        rest = line[keyword.end() :].strip()
        return not rest or keyword.lastgroup in _SUMS or not (line[0].isspace() or rest[0] in "+-")

    def _sum(self, words: list[_Word], in_constraint: bool) -> None:
        after_sense = after_coefficient = False
        texts = [word.text for word in words]
        for word, before, after in zip(words, ["", *texts], [*texts[1:], ""]):
            text = word.text
            if text in ("+", "-"):
                self._has_spaced_sums |= bool(before and after and not after_sense)
                after_coefficient = False
                continue
            if text.isalnum() and text in self._alone and text in self._in_sums:  # A plain name, seen before.
                after_coefficient = after_sense = False
                continue
            is_number = _NUMBER.fullmatch(text.lstrip("+-")) is not None
            if not is_number:
                self._in_brackets = text.count("[") - text.count("]") + self._in_brackets > 0
                if self._in_brackets and "*" in text:
                    self._alone.update(_pieces(text))
                elif not (after_sense and _is_value(text)):
                    self._term(word, after_coefficient and not text[0].isalpha())
            elif self._writer and not after_sense and before[-1:] not in ("^", "/"):
                ends_term = not after or after in ("+", "-", "*", "]", "]/2") or after[0] in "^" + _SENSE_CHARACTERS
                # These two write no constant on the left of a constraint, and no coefficient of 1.
                if after_coefficient or (ends_term and self._writer in ("gurobi", "pulp") and text[0] not in "+-"):
                    self._term(word, after_coefficient)
                    if in_constraint and text != "0":
                        self._in_rows.add(text)
            after_coefficient = is_number and not (after_sense or after_coefficient or before[-1:] in ("^", "/"))
            after_sense = text[-1] in _SENSE_CHARACTERS and text != "->"

    def _term(self, word: _Word, certain: bool) -> None:
        if self._writer != "pulp" and "^" in word.text:
            word = _Word(word.offset, _POWER.sub("", word.text))
        self._in_sums.add(word.text)
        self._variable(word, certain)

    def _bound(self, words: list[_Word]) -> None:
        if len(words) == 2 and words[1].text.lower() == "free":
            self._variable(words[0], certain=True)
        elif len(words) in (3, 5) and all(word.text[0] in _SENSE_CHARACTERS for word in words[1::2]):
            if len(words) == 5 or (_is_value(words[0].text) and not _is_value(words[2].text)):
                self._variable(words[2], certain=True)
            elif _is_value(words[0].text):
                self._number_pairs.append(words)
            else:
                self._variable(words[0], certain=True)
        else:
            self._alone.update(piece for word in words for piece in _pieces(word.text))

    def _bounded_number(self, words: list[_Word]) -> _Word:
        """Which side of a bound such as `2 <= 7` is the variable."""
        first, sense, last = words
        known = [word.text in self._in_sums or word.text in self._certain for word in (first, last)]
        if all(known) and sense.text == "<=" and self._writer in ("pulp", None):
            raise self._source.error(first.offset, "both sides of this bound are names of variables; rename them")
        return last if (known[1] and not known[0]) or first.text[0] in "+-" else first

    def _variable(self, word: _Word, certain: bool) -> None:
        text = word.text
        if text in self._alone:
            return
        if NAME.fullmatch(text) and not (self._writer and _is_reserved(text)):
            self._alone.add(text)
        elif _ONE_WORD.fullmatch(text) and text.strip("*^") and text.count("[") == text.count("]"):
            self._places.setdefault(text, []).append(word.offset)
            if certain:
                self._certain.add(text)
        elif not self._writer:
            self._alone.update(_pieces(text))

    def _is_evidently_a_sum(self, text: str) -> bool:
        if text in self._certain or ("+" not in text and "-" not in text):
            return False
        return any(piece in self._alone or piece in self._operands for piece in _pieces(text))

    def _is_name(self, text: str, offset: int) -> bool:
        if _is_reserved(text):
            return text in self._in_sums
        if _NUMBER.fullmatch(text):
            return self._is_numeric_name(text, offset)
        pieces = _pieces(text)
        is_expression = bool(pieces) and self._alone.issuperset(pieces)
        if self._writer:
            return self._is_written_name(text, offset, is_expression and text not in self._certain)
        if text in self._certain:
            if is_expression and text in self._in_sums:
                self._doubts.note(offset, _AS_NAME, text)
            return text in self._in_sums or not is_expression
        if not _PLAIN_SPELLING.fullmatch(text) or not pieces:
            return False
        if self._alone.isdisjoint(pieces):
            is_name = self._has_leading_digits if text[0].isdigit() else self._is_spaced
            self._doubts.note(offset, _AS_NAME if is_name else _AS_EXPRESSION, text)
            return is_name
        if self._certain or (self._has_spaced_sums and "-" in _NUMBER.sub("", text)):
            self._doubts.note(offset, _AS_EXPRESSION, text)
        return False

    def _is_numeric_name(self, text: str, offset: int) -> bool:
        if not self._writer:
            return False
        if text in self._certain:
            return True
        if text in self._in_rows:
            self._doubt_name(text, offset, _AS_VARIABLE)
            return True
        if self._writer == "pulp":  # It leaves the objective's constant out, but a person may have put it in.
            self._doubts.note(offset, _AS_CONSTANT, text)
        return False

    def _is_written_name(self, text: str, offset: int, may_be_expression: bool) -> bool:
        """A tool parts its tokens by spaces, but a person may have edited its file."""
        if self._writer == "pulp" and ("+" in text or "-" in text):  # It writes these as underscores.
            return False
        if self._writer in ("scip", "highs") and text not in self._certain and not _PLAIN_SPELLING.fullmatch(text):
            return False
        if may_be_expression:
            self._doubt_name(text, offset, _AS_NAME)
        elif self._writer == "pulp" and not self._certain:
            self._doubts.note(offset, _AS_NAME, text)
        return True

    def _doubt_name(self, text: str, offset: int, doubt: str) -> None:
        if self._writer == "pulp" and not self._certain:  # Its heading is one that a person might write.
            advice = "list it under Bounds if it is a name, and otherwise remove the comment on line 1"
            raise self._source.error(offset, f"{quote(text)} may be a name that PuLP wrote, or arithmetic; {advice}")
        self._doubts.note(offset, doubt, text)


def _words(text: str, start: int) -> list[_Word]:
    return [_Word(start + match.start(), match[0]) for match in _SPACED.finditer(text)]


def _pieces(text: str) -> list[str]:
    """The names in a word, if it is read as an expression."""
    return [name for name in _PIECE.findall(text) if name]


def _is_value(text: str) -> bool:
    unsigned = text.lstrip("+-")
    return _NUMBER.fullmatch(unsigned) is not None or unsigned.lower() in INFINITY_WORDS


def _is_reserved(text: str) -> bool:
    return text.lower() in INFINITY_WORDS or text.lower() == "nan" or KEYWORD.fullmatch(text) is not None
