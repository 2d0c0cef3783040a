from tests.cli.conftest import corpus, model  # noqa: F401
