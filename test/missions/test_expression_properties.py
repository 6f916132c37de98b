"""Seeded properties of the one expression reader, over random tables of operators."""

import random

from mrplan_ros.expression import ExpressionError, Level, Reader

SYMBOLS = ["+", "-", "->", "<->", "&", "&&", "|", "!", "*", "?", "U", "not"]


def random_language(chance):
    symbols = iter(chance.sample(SYMBOLS, len(SYMBOLS)))
    fixities = chance.choices(["left", "right", "prefix", "postfix"], k=chance.randint(1, 5))

    class Trees(Reader):
        noun, max_characters, max_nesting = "text", 10_000, 30
        levels = tuple(Level(fixity, (next(symbols), next(symbols))) for fixity in fixities)

        def atom(self):
            if (name := self.token) not in ("a", "Ub", "note"):
                self.expected("a name")
            self.take(name)
            return name

        def apply(self, operator, operands):
            return operator, *operands

    return Trees


def random_tree(chance, levels, depth):
    """A tree, its tokens with no more parentheses than it needs, and the rank of its top."""
    if not depth or chance.random() < 0.2:
        return (name := chance.choice(["a", "Ub", "note"])), [name], len(levels)
    rank = chance.randrange(len(levels))
    fixity, operator = levels[rank].fixity, chance.choice(levels[rank].operators)

    def operand(least_rank):
        tree, tokens, own = random_tree(chance, levels, depth - 1)
        return tree, tokens if own >= least_rank else ["(", *tokens, ")"]

    if fixity in ("prefix", "postfix"):
        tree, tokens = operand(rank)
        tokens = [operator, *tokens] if fixity == "prefix" else [*tokens, operator]
        return (operator, tree), tokens, rank
    left, before = operand(rank + (fixity == "right"))
    right, after = operand(rank + (fixity == "left"))
    return (operator, left, right), [*before, operator, *after], rank


def cases():
    for seed in range(400):
        chance = random.Random(seed)
        language = random_language(chance)
        tree, tokens, _ = random_tree(chance, language.levels, 4)
        yield chance, language, tree, tokens


def leaves(tree):
    return [tree] if isinstance(tree, str) else [leaf for part in tree for leaf in leaves(part)]


def test_a_printed_tree_is_read_back():
    for chance, language, tree, tokens in cases():
        text = "".join(chance.choice([" ", "\t", "\n  "]) + token for token in tokens)
        assert language(text).read() == tree, text


def test_after_a_slip_no_token_is_dropped_and_an_error_points_into_the_text():
    refused = 0
    for chance, language, _, tokens in cases():
        place = chance.randrange(len(tokens))
        tokens[place : place + chance.randint(0, 1)] = chance.choices([*SYMBOLS, *"()a#"], k=1)
        text = " ".join(tokens)
        try:
            tree = language(text).read()
        except ExpressionError as error:
            refused += 1
            assert error.line == 1 and 1 <= error.column <= len(text) + 1, text
        else:
            # A language without && may read it as & twice, so letters are compared.
            letters = sorted(letter for letter in text if letter not in "() ")
            assert sorted("".join(leaves(tree))) == letters, text
    assert 200 < refused < 400
