"""Reading users' files of case counts."""


class CaseFileError(ValueError):
    """A file that cannot be read as daily counts, or that could be read in more than one way."""
