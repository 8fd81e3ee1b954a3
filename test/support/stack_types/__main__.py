from support.stack_types import install

install()
