import pytest
from support.stack_types import install

try:
    install()
except pytest.skip.Exception as reason:
    print(f"The tests of other stacks' message types will skip: {reason}")
