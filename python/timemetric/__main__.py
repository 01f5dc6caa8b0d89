"""`python -m timemetric` is the `timemetric` command."""

from timemetric._cli import main

if __name__ == "__main__":
    main()
