"""PySD's grammars for Vensim, with corrections for what they refuse or misread.

The grammar files are read from the installed package, which spares a second of imports. PySD's own
visitors are not used: they pass pieces of the model to `eval`.
"""

from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from parsimonious import Grammar, ParseError

from sdmodels.errors import InputError

Tree = Any  # a node of parsimonious, which has no types

# PySD's grammar files leave a placeholder for each class of operators.
_OPERATORS = {
    "logic_ops": ":AND:|:OR:",
    "not_ops": ":NOT:",
    "comp_ops": "<>|<=|>=|=|<|>",
    "add_ops": "[-+]",
    "prod_ops": "[*/]",
    "exp_ops": r"\^",
    "pre_ops": r"[-+][-+\s]*",
}

# Our rules come after PySD's, and so replace those that have the same name.
_COMMON_RULES = r"""
basic_id = ~r"[\w\x80-\U0010ffff][\w\x80-\U0010ffff'$%&\s]*"
escape_group = ~r'"(\\.|[^"\\])*"'
string = ~r"'[^']*'"
raw_number = ~r"[-+]?\s*([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
"""
_TABLE_RULES = r"""
table = (table_limits _ ","? _)? (points / numbers)
table_limits = ~r"\[[^\]]*\]"
points = ("(" _ raw_number _ "," _ raw_number _ ")" _ ","? _)+
numbers = raw_number _ ("," _ raw_number _)*
"""
_RULES_BY_GRAMMAR = {
    "element_object": r"""
entry = constraint_definition / test_inputs_definition / string_definition / unchangeable_constant
    / component / subscript_copy / lookup_definition / data_definition / subscript_definition / bare_data
string_definition = name _ subscript_component? _ ~r":IS:"i _ expression
bare_data = name _ subscript_component? _
keyword = ~r":\s*(INTERPOLATE|RAW|HOLD[ _]BACKWARD|LOOK[ _]FORWARD)\s*:"i
subscript_list_except = ~r":EXCEPT:"i _ subscript_except_group (_ ","? _ subscript_except_group)*
imported_subscript = ~r"GET[ _]+\w+[ _]+SUBSCRIPT\s*\(.*\)(?=\s*(->|$))"i
subscript_mapping = name_mapping / ("(" _ name_mapping _ ":" _ index_list _ ")")
subscript_mapping_list = "->" _ subscript_mapping _ ("," _ subscript_mapping _)*
""",
    "components": _TABLE_RULES
    + r"""
array = signed _ ((~r"[,;]" _ signed _)+ ";"? / ";") _ !~r"."
signed = raw_number / nan
tabbed_array_call = ~r"TABBED[ _]ARRAY"i _ "(" _ array_tabbed _ ")"
expr = lookup_with_def / parens / number / call / nan / string
call = reference _ ("(" _ arguments? _ outputs? ")")?
arguments = final_expr _ ("," _ final_expr _)*
outputs = ":" _ reference _ ("," _ reference _)*
reference = name _ subscript_list?
subscript_list = "[" _ index _ ("," _ index _)* "]"
index = name _ "!"?
nan = ~r":NA:"i
logic_expr = (not_oper _)* comp_expr
lookup_with_def = ~r"WITH[ _]+LOOKUP"i _ "(" _ final_expr _ "," _ "(" _ table _ ")" _ ")"
""",
    "lookups": _TABLE_RULES
    + r"""
lookup = _ "(" _ table _ ")"
""",
}


@cache
def _grammar(name: str) -> Any:
    package = find_spec("pysd")
    assert package is not None and package.origin is not None
    folder = Path(package.origin).parent / "translators" / "vensim" / "parsing_grammars"
    rules = "\n".join((folder / f"{part}.peg").read_text("ascii") for part in (name, "common_grammar"))
    return Grammar(rules % _OPERATORS + _COMMON_RULES + _RULES_BY_GRAMMAR[name])


def parse(grammar: str, text: str) -> Tree:
    """The parse tree of a text.

    The grammar is "element_object" for a whole definition, "components" for a right-hand side, or "lookups"
    for the points of a lookup.
    """
    try:
        return _grammar(grammar).parse(text)
    except ParseError as error:
        outside_quotes = "".join(text.split('"')[::2])
        if outside_quotes.count("(") != outside_quotes.count(")"):
            raise InputError("its brackets do not match.") from None
        rest = text[error.pos :].strip()
        if not rest:
            raise InputError("it is incomplete.") from None
        raise InputError(f'it stops making sense at "{rest[:40]}".') from None


def parts(tree: Tree, *rules: str) -> Iterator[Tree]:
    """The outermost nodes below `tree` that one of the rules matched, left to right."""
    for child in tree.children:
        if child.expr_name in rules:
            yield child
        elif child.children:
            yield from parts(child, *rules)
