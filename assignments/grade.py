"""Keeps the released command and function working. The program is in marking/."""

from marking.grade import grade, main

__all__ = ["grade", "main"]

if __name__ == "__main__":
    main()
