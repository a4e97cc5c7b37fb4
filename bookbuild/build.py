"""Build the site, with warnings as errors."""

from jupyter_book.cli.main import main

from bookbuild import ROOT

if __name__ == "__main__":
    main(["build", str(ROOT), "--warningiserror", "--keep-going"])
