"""What the tests of frozen files share."""


def holds(new, old):
    """Whether plain data has all that older data has; it may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old
