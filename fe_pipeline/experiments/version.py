"""The version of the model, which is part of every experiment's id."""

# Raise it with any change to the model, its default assumptions or a protocol that moves a result,
# so that no stored result is reused. tests/study/test_compatibility.py notices such a change.
MODEL_VERSION = 1
