import pytest

# So that a broken pin shows its values.
pytest.register_assert_rewrite("promises", "release_1.onlooker", "release_2.nodes")
