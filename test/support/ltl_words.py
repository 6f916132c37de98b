"""Random LTL formulas as trees, and their truth by the textbook's definition.

It imports nothing from the package. A tree is an atom's text, or (operator, operand, ...).
"""

import ast
import re

_UNARY, _BINARY = ("!", "F", "G"), ("&", "|", "->", "<->", "U", "W", "R")


def random_tree(rng, atoms, size):
    if size <= 1:
        return rng.choice(atoms)
    if size == 2 or rng.random() < 0.4:
        return rng.choice(_UNARY), random_tree(rng, atoms, size - 1)
    left = rng.randint(1, size - 2)
    operands = random_tree(rng, atoms, left), random_tree(rng, atoms, size - 1 - left)
    return rng.choice(_BINARY), *operands


def text_of(tree):
    if isinstance(tree, str):
        return tree
    operator, *operands = tree
    parts = [text_of(operand) for operand in operands]
    return f"{operator} {parts[0]}" if len(parts) == 1 else f"({f' {operator} '.join(parts)})"


def tree_of(text):
    """Borrows Python's parser. `->`, `U`, `W` and `R` must have parentheses around them."""
    python = re.sub(r"[\w@]+", lambda m: m[0] if m[0] in "FGUWR" else f"'{m[0]}'", text)
    symbols = {"->": "^", "!": "~", "F": "+", "G": "-", "U": "*", "W": "/", "R": "%"}
    python = re.sub(r"'[^']*'|->|[!FGUWR]", lambda m: symbols.get(m[0], m[0]), python)
    names = {"BitXor": "->", "Invert": "!", "UAdd": "F", "USub": "G", "Mult": "U", "Div": "W"}
    names |= {"Mod": "R", "BitAnd": "&", "BitOr": "|"}

    def tree(node):
        if isinstance(node, ast.Constant):
            return node.value
        operands = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
        return names[type(node.op).__name__], *map(tree, operands)

    return tree(ast.parse(python.strip(), mode="eval").body)


def atoms_of(tree):
    return {tree} if isinstance(tree, str) else set().union(*map(atoms_of, tree[1:]))


def is_true(tree, prefix, cycle):
    """On the word of sets of atoms that repeats `cycle` for ever after `prefix`."""
    word = [*prefix, *cycle]
    futures = [[*range(at, len(word)), *range(len(prefix), at)] for at in range(len(word))]

    def until(left, right, otherwise):
        def decided(future):
            return next((right[at] for at in future if right[at] or not left[at]), otherwise)

        return [decided(future) for future in futures]

    def values(node):
        if isinstance(node, str):
            return [node in letter for letter in word]
        operator, *operands = node
        left, right = [values(operand) for operand in operands] * (3 - len(operands))
        if operator in "FG":
            return [(any if operator == "F" else all)(left[at] for at in f) for f in futures]
        if operator in "UW":
            return until(left, right, operator == "W")
        if operator == "R":
            return [not x for x in until([not x for x in left], [not x for x in right], False)]
        return [
            {"!": not a, "&": a and b, "|": a or b, "->": b or not a, "<->": a == b}[operator]
            for a, b in zip(left, right, strict=True)
        ]

    return values(tree)[0]
