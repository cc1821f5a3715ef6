from tests.studies.users import marks  # noqa: F401
