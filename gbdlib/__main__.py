"""`python -m gbdlib`, for when the command is not on the PATH."""

from gbdlib.commands.cli import main

if __name__ == "__main__":
    main()
