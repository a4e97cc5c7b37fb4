"""Keeps the released command and function working. The program is in marking/."""

from marking.release import main, release

__all__ = ["main", "release"]

if __name__ == "__main__":
    main()
