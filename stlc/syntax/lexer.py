"""Text to tokens. This is where a star or a single letter gets its meaning from its place."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from stlc.errors import FormulaError
from stlc.logic.limits import MAX_BRACKETS, MAX_CHARACTERS
from stlc.logic.node import INDEX, STAR
from stlc.syntax.dialects import BREACH, NATIVE, RTAMT, SECONDS, Dialect, Meaning
from stlc.syntax.operators import CALLS
from stlc.syntax.source import Source

SHIFTED = "[]"  # the function that Breach's `x[t+d]` is a call of
WORD = r"[^\W\d]\w*(?:\.\w+)*"
ENDS_OPERAND = {"NUMBER", "TEXT", "TRUTH", "NAME", "FROZEN", "RPAR", "UNIT", "INFINITY"}
STARTS_OPERAND = {
    "NUMBER",
    "TEXT",
    "TRUTH",
    "NAME",
    "FUNCTION",
    "LPAR",
    "PREFIX",
    "WINDOW",
    "FREEZE",
}
BEFORE_TERM = {"RELATION", "SIGN", "TIMES", "POWER"}
LOGICAL = {"RELATION", "TRUTH", "PREFIX", "WINDOW", "INFIX", "AND", "OR", "IMPLIES", "IFF"}
LOOKAHEAD = 4  # END tokens after the text, so that looking ahead needs no check
LONGEST_SUBSCRIPT = 50  # tokens searched for the ] of Breach's x[t]


class Token(NamedTuple):
    """`kind` is a terminal of the grammar, a mark of a statement, or ERROR with a message."""

    kind: str
    value: str
    start: int
    end: int


@functools.cache
def _pattern(comment: str, has_text: bool) -> re.Pattern[str]:
    text = r"'(?:[^'\n\r]++|'')*+'" if has_text else "(?!)"
    return re.compile(
        rf"""(?P<SPACE>[\s\ufeff]+|{comment})
        |(?P<NUMBER>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
        |(?P<WORD>{WORD})
        |(?P<QUOTED>"(?:[^"]++|"")*+")
        |(?P<TEXT>{text})
        |(?P<AT>@(?:{INDEX}))
        |(?P<SYMBOL><->|->|=>|!==|[<>=!~:]=|&&|\|\||\.[*/^]|.)""",
        re.VERBOSE | re.DOTALL,
    )


def tokenise(source: Source, dialect: Dialect) -> list[Token]:
    if len(source.text) > MAX_CHARACTERS:
        raise FormulaError(f"the text is past the limit of {MAX_CHARACTERS:,} characters")
    return _Lexer(source, dialect).run()


class _Lexer:
    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source, self.dialect = source, dialect
        matches = _pattern(dialect.comment, dialect is NATIVE).finditer(source.text)
        self.raw = [Token(m.lastgroup or "", m[0], *m.span()) for m in matches]
        self.raw = [token for token in self.raw if token.kind != "SPACE"]
        self.count = len(self.raw)
        self.raw += [Token("END", "", len(source.text) + 1, len(source.text) + 1)] * LOOKAHEAD
        self.tokens: list[Token] = []
        self.in_interval = self.in_shift = False
        self.opens_formula = self._find_formulas()

    def run(self) -> list[Token]:
        position = 0
        while position < self.count:
            if self.dialect is BREACH and self._is_sampled(position):
                position = self._sampled_signal(position)
                continue
            token = self.raw[position]
            kind, value = self._meaning(position)
            if self.in_shift and kind in ("RSQB", "DEFINE"):
                kind, self.in_shift = "RPAR" if kind == "RSQB" else kind, False
            adjoins = self._previous in ENDS_OPERAND and (
                kind in STARTS_OPERAND or kind == "INFINITY"
            )
            if adjoins and self.in_interval and self.dialect is BREACH:  # MATLAB's [a b]
                self.tokens.append(Token("COMMA", ",", token.start, token.start))
            if kind in ("LSQB", "RSQB", "DEFINE"):
                self.in_interval = kind == "LSQB"
            self.tokens.append(Token(kind, value, token.start, token.end))
            position += 1
        return self.tokens

    @property
    def _previous(self) -> str:
        return self.tokens[-1].kind if self.tokens else "END"

    def _touches_next(self, position: int) -> bool:
        return self.raw[position].end == self.raw[position + 1].start

    def _spelled(self, token: Token) -> str:
        return self.dialect.words.get(token.value, ("",))[0]

    def _find_formulas(self) -> list[bool]:
        """For each token, whether what starts there can only be a formula, not a term."""
        pairs = zip(self.raw, self.raw[1:], strict=False)
        named = {token.value for token, following in pairs if following.value == ":="}
        found = [False] * len(self.raw)
        brackets = [False]  # for each bracket that is open: whether it holds logic
        for position in reversed(range(self.count)):
            token, kind = self.raw[position], self._spelled(self.raw[position])
            if kind == "RPAR":
                brackets.append(False)
            elif kind == "LPAR":
                found[position] = brackets.pop() if brackets[1:] else True
            elif token.value in self.dialect.letters:
                is_prefix = self.dialect.letters[token.value][0] != "INFIX"
                found[position] = is_prefix and self._is_operator(position, found)
            elif token.value == "*":
                found[position] = found[position + 1]
            elif token.kind == "AT":
                found[position] = self._starts_operand(position + 1) or (
                    self.raw[position + 1].value == "*" and found[position + 1]
                )
            else:
                is_known = token.value in named or self._is_logical_word(position)
                found[position] = kind in ("PREFIX", "WINDOW", "TRUTH") or is_known
            brackets[-1] |= self._is_logical_word(position)
            brackets[-1] |= kind in LOGICAL or (
                (token.value in named or kind == "LPAR") and found[position]
            )
            if len(brackets) > MAX_BRACKETS + 1:
                message = f"brackets are nested past the limit of {MAX_BRACKETS} deep"
                raise self.source.error(message, token.start, token.end)
        return found

    def _starts_operand(self, position: int) -> bool:
        token = self.raw[position]
        kind = self._spelled(token)
        return kind in STARTS_OPERAND if kind else token.kind not in ("SYMBOL", "END")

    def _is_operator(self, position: int, opens_formula: list[bool]) -> bool:
        """Whether a name could not stand where this prefix letter does."""
        following = self.raw[position + 1]
        if following.value == "*" or (following.kind == "AT" and self._touches_next(position)):
            return opens_formula[position + 1]
        return self._has_operand(position)

    def _meaning(self, position: int) -> Meaning:
        token = self.raw[position]
        after_operand = self._previous in ENDS_OPERAND
        after_name = self._previous == "NAME" and self._touches_next(position - 1)
        match token.kind:
            case "NUMBER":
                return "NUMBER", token.value
            case "QUOTED" | "TEXT":
                quote = token.value[0]
                text = token.value[1:-1].replace(quote * 2, quote)
                return "NAME" if token.kind == "QUOTED" else "TEXT", text
            case "AT" if self.dialect is RTAMT:
                return "KEYWORD", token.value
            case "AT" if self.dialect is NATIVE:
                return "FROZEN" if after_name else "FREEZE", token.value[1:]
            case "WORD" if token.value not in self.dialect.words:
                return self._word(position, after_operand)
        if token.value == "*" and self.dialect is NATIVE:
            if after_name and not self._touches_factor(position):
                return "FROZEN", STAR
            if not after_operand:
                return self._star_freeze(position)
        if token.value in (":=", "=", ";"):
            return {":=": "DEFINE", "=": "EQUALS", ";": "SEMICOLON"}[token.value], token.value
        return self.dialect.words.get(token.value) or ("ERROR", _stray(token.value))

    def _touches_factor(self, position: int) -> bool:
        following = self.raw[position + 1]
        is_factor = following.kind in ("NUMBER", "WORD", "QUOTED") or following.value == "("
        return is_factor and self._touches_next(position)

    def _star_freeze(self, position: int) -> Meaning:
        number, following = self.raw[position + 1], position + 2
        if number.kind == "NUMBER" and (
            self._starts_operand(following) or self.opens_formula[following]
        ):
            index = number.value
            return (
                "ERROR",
                f"a star takes no number: write @{index} to freeze and x@{index} to read",
            )
        return "FREEZE", STAR

    def _word(self, position: int, after_operand: bool) -> Meaning:
        word, following = self.raw[position].value, self.raw[position + 1]
        if following.value in (":=", "="):
            return "NAME", word
        if word in self.dialect.declarations and self._starts_statement(position):
            return "KEYWORD", word
        if self.in_interval and word.lower() == "inf":
            return "INFINITY", word
        if self.in_interval and after_operand and self.dialect is not BREACH and word in SECONDS:
            return "UNIT", word
        if word in self.dialect.letters and self._previous != "KEYWORD":
            meaning = self.dialect.letters[word]
            if meaning[0] == "INFIX":
                if after_operand and not self._starts_next_formula(position):
                    return meaning
            elif self._previous not in BEFORE_TERM and self.opens_formula[position]:
                return meaning
        is_call = following.value == "(" and not self._breaks_line(position + 1)
        return "FUNCTION" if is_call else "NAME", word

    def _starts_next_formula(self, position: int) -> bool:
        """Whether this is a signal called W or unless, at the start of a formula's line."""
        is_unless = self.dialect is NATIVE and self.raw[position].value in ("W", "unless")
        return is_unless and self._breaks_line(position) and not self._has_operand(position)

    def _has_operand(self, position: int) -> bool:
        return self.raw[position + 1].value == "[" or self._starts_operand(position + 1)

    def _is_logical_word(self, position: int) -> bool:
        """A letter or a call that is not reserved, but that only a formula can hold here."""
        word = self.raw[position].value
        if word in CALLS:
            return self.raw[position + 1].value == "("
        return word in self.dialect.letters and self._has_operand(position)

    def _breaks_line(self, position: int) -> bool:
        return "\n" in self.source.text[self.raw[position - 1].end : self.raw[position].start]

    def _starts_statement(self, position: int) -> bool:
        first = self._previous in ("END", "KEYWORD", "SEMICOLON") or self._breaks_line(position)
        following = self.raw[position + 1]
        return first and following.kind in ("WORD", "QUOTED") and not self._spelled(following)

    def _is_sampled(self, position: int) -> bool:
        token = self.raw[position]
        is_name = token.kind in ("WORD", "QUOTED") and not self._spelled(token)
        return is_name and self.raw[position + 1].value == "["

    def _sampled_signal(self, position: int) -> int:
        """Breach's `x[t]`, or the start of `x[t+d]`. Returns the position after it."""
        name, bracket, *following = self.raw[position : position + 4]
        if [token.value for token in following] == ["t", "]"]:
            self.tokens.append(Token("NAME", name.value.strip('"'), name.start, following[1].end))
            return position + 4
        self.tokens += [
            Token("FUNCTION", SHIFTED, name.start, name.start),
            Token("LPAR", "(", name.start, name.start),
            Token("NAME", name.value.strip('"'), name.start, name.end),
            Token("COMMA", ",", bracket.start, bracket.end),
        ]
        self.in_shift = True
        return position + 2


def _stray(text: str) -> str:
    advice = {
        '"': "this quote is never closed",
        "@": "@ needs an index, as in @peak and x@peak",
        ":": "bounds are separated by a comma, as in [0,5]; for RTAMT's syntax, use its dialect",
        "!==": "write != here; for RTAMT's syntax, use its dialect",
        **dict.fromkeys(
            "'“”‘’„",
            'put a name in straight double quotes, as in "LacI protein", '
            "and text in straight single ones, as in 'idle'",
        ),
    }
    return advice.get(text, f'{text!r} has no meaning here; a name that holds it goes in "quotes"')
