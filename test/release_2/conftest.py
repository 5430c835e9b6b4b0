import release_1.conftest  # noqa: F401
